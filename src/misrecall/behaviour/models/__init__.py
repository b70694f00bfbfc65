"""The behavioural models. Each file here defines one, as `MODEL`, and gives it its name.

`docs/development.md` shows how to add one. Listing them imports none, so that `--help` is quick.
"""

import ast
import pkgutil
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from misrecall.errors import InputError

if TYPE_CHECKING:
    from misrecall.behaviour.models.base import Model

DEFAULT = "three_component"


def names() -> list[str]:
    """In alphabetical order. `base`, a folder or a name that starts with `_` is not a model."""
    files = [file.name for file in pkgutil.iter_modules(__path__) if not file.ispkg]
    return sorted(name for name in files if name != "base" and not name.startswith("_"))


def exists(name: str) -> bool:
    """A name is that of a file, and may go on with a colon and one of the file's `VARIANTS`."""
    family, colon, variant = name.partition(":")
    return family in names() and (not colon or variant in variants(family))


def check_name(name: str) -> None:
    family = name.partition(":")[0]
    if not exists(family):
        raise InputError(f"Unknown model {name!r}. Use one of: {', '.join(names())}.")
    if not exists(name):
        known = [family, *(f"{family}:{variant}" for variant in variants(family))]
        raise InputError(f"Unknown variant {name!r}. Use one of: {', '.join(known)}.")


def listed(text: str) -> list[str]:
    """Names with commas between, each kept once. `all` stands for every file's own model."""
    found = []
    for name in map(str.strip, text.split(",")):
        found += names() if name == "all" else [name]
    for name in found:
        check_name(name)
    return list(dict.fromkeys(found))


def variants(name: str) -> dict[str, "Model"]:
    return getattr(import_module(f"{__name__}.{name}"), "VARIANTS", {})


def description(name: str) -> str:
    """The first line of the model's docstring."""
    spec = find_spec(f"{__name__}.{name}")
    if spec is None or spec.origin is None:
        return ""
    docstring = ast.get_docstring(ast.parse(Path(spec.origin).read_bytes())) or ""
    return docstring.partition("\n")[0]


def load(name: str) -> "Model":
    check_name(name)
    family, _, variant = name.partition(":")
    return variants(family)[variant] if variant else import_module(f"{__name__}.{family}").MODEL
