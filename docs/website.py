"""Builds the manual's site from the pages as they are in the repository.

The pages are plain Markdown, and three of them lie outside docs/. So they are copied into one
folder, with their links turned to it. The README's section "Manual" is the table of contents.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DOCS, EXAMPLES = ROOT / "docs", ROOT / "examples"
SOURCE, SITE = DOCS / "_build" / ".source", DOCS / "_build" / "html"

OUTSIDE = {
    ROOT / "README.md": "index.md",
    ROOT / "config" / "README.md": "configuration.md",
    ROOT / "results" / "README.md": "results-folder.md",
}
PAGES = OUTSIDE | {page: page.name for page in sorted(DOCS.glob("*.md"))}
LINK = re.compile(r"(?<=\]\()(?!\w+:)([^)\s#]+)")
CODE_BLOCK = re.compile(r"(^```.*?^```)", re.DOTALL | re.MULTILINE)


def on_site(target: Path) -> str:
    """Where a file of the repository is, as seen from the site's pages."""
    if target in PAGES:
        return PAGES[target]
    if target == EXAMPLES:
        return "gallery/index.rst"
    if target.parent == EXAMPLES:
        return f"gallery/{target.stem}.rst"
    if target.is_relative_to(DOCS):
        return target.relative_to(DOCS).as_posix()
    return Path(os.path.relpath(target, SOURCE)).as_posix()  # which Sphinx offers as a download


def relinked(text: str, folder: Path) -> str:
    """A page from `folder`, with its links outside code blocks turned to the site."""
    parts = CODE_BLOCK.split(text)
    parts[::2] = [
        LINK.sub(lambda link: on_site((folder / link[0]).resolve()), prose) for prose in parts[::2]
    ]
    return "".join(parts)


def contents(index: str) -> dict[str, list[str]]:
    """The pages of each part of the manual, from the relinked README."""
    _, *parts = re.split(r"^### (.+)$", index.partition("\n## Manual\n")[2], flags=re.MULTILINE)
    return {
        title: [page for page in LINK.findall(text) if not page.startswith(("..", "gallery/"))]
        or ["gallery/index.rst"]
        for title, text in zip(parts[::2], parts[1::2], strict=True)
    }


def toctrees(index: str) -> str:
    return "".join(
        "\n".join(["\n```{toctree}", ":hidden:", f":caption: {title}", *pages, "```\n"])
        for title, pages in contents(index).items()
    )


def gather() -> None:
    """The examples' results stay, so that one runs again only if its file has changed."""
    shutil.copytree(DOCS / "images", SOURCE / "images", dirs_exist_ok=True)
    shutil.copytree(DOCS / "static", SOURCE / "static", dirs_exist_ok=True)
    shutil.copy(DOCS / "conf.py", SOURCE)
    (SOURCE / "examples").mkdir(exist_ok=True)
    for stale in [*SOURCE.glob("*.md"), *SOURCE.glob("examples/*.py")]:
        stale.unlink()
    for script in [*EXAMPLES.glob("*.py"), EXAMPLES / "GALLERY_HEADER.rst"]:
        shutil.copy(script, SOURCE / "examples")
    for page, name in PAGES.items():
        text = relinked(page.read_text(encoding="utf-8"), page.parent)
        ending = toctrees(text) if name == "index.md" else ""
        (SOURCE / name).write_text(text + ending, encoding="utf-8")


def build(every_example: bool) -> int:
    gather()
    command = [sys.executable, "-m", "sphinx", "--fail-on-warning", "--quiet", "--fresh-env"]
    command += ["--doctree-dir", str(SOURCE / ".doctrees"), str(SOURCE), str(SITE)]
    if every_example:
        command += ["--define", r"sphinx_gallery_conf.filename_pattern=\.py$"]
    data = Path(os.environ.get("MISRECALL_DATA") or ROOT / "data").resolve()
    return subprocess.call(command, env=os.environ | {"MISRECALL_DATA": str(data)})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every-example", action="store_true", help="run those that train too")
    if status := build(parser.parse_args().every_example):
        sys.exit(status)
    print(f"Wrote {SITE / 'index.html'}")
