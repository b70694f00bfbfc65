import re
from pathlib import Path

import pytest

from misrecall.commands import project

ROOT = Path(__file__).parents[1]
PAGES = [
    *(ROOT / folder / "README.md" for folder in (".", "config", "results")),
    *sorted((ROOT / "docs").glob("*.md")),
]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Each relative link, as a file and an anchor."""
    text = re.sub(r"`[^`\n]*`", "", prose(page))
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", text):
        name, _, anchor = link.partition("#")
        yield (page.parent / name).resolve() if name else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    broken = [
        f"{file}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_every_page_picture_and_example_is_linked_to():
    linked = {file for page in PAGES for file, _ in links(page) if file != page}
    kinds = ("docs/*.md", "docs/images/*", "examples/*.py")
    stored = {path.resolve() for kind in kinds for path in ROOT.glob(kind)}
    assert stored - linked == set()


def test_a_new_projects_manual_links_to_no_file_that_it_lacks(tmp_path):
    project.create(tmp_path)
    text = (tmp_path / "config" / "README.md").read_text(encoding="utf-8")
    assert "](../" not in text
    assert "table options (the manual's docs/commands.md)" in text
