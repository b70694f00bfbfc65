"""Self-contained HTML pages."""

import base64
from pathlib import Path
from typing import Any

import jinja2

from misrecall import __version__, storage

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__name__, "."),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def embedded_figure(stem: Path | str) -> dict[str, str]:
    """A stored figure's picture, title and caption, for a template."""
    attrs = storage.load(f"{stem}.nc").attrs
    return {
        "png": base64.b64encode(Path(f"{stem}.png").read_bytes()).decode(),
        "title": attrs.get("title", Path(stem).name),
        "caption": attrs["caption"],
    }


def write_page(template: str, path: Path | str, **values: Any) -> None:
    """Fill in one of this folder's templates. Every value is shown as text, never as markup."""
    page = _TEMPLATES.get_template(template).render(
        version=__version__, format_version=storage.FORMAT_VERSION, **values
    )
    with storage.atomic(path) as partial:
        partial.write_text(page, encoding="utf-8")
