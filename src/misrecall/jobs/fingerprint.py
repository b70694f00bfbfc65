"""A hash of the code behind a workflow stage, since Snakemake does not follow imports."""

import ast
import hashlib
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
# These compute no result, or hand their values to a rule as params.
PLUMBING = {"config", "settings", "recording_settings", "console", "errors", "progress", "storage"}
PLUMBING |= {"__init__", "companion_settings", "fingerprint"}
NAMED_FILES = (".stan", ".mplstyle")
# Files that a package's code uses without naming them.
FOLDER_FILES = ("*.cpp", "*.h", "*.html")


def fingerprint(script: Path, *modules: str) -> str:
    """Of a script, of `modules` that it imports by name, and of all that those import."""
    return hashlib.sha256(
        b"".join(sorted(_digest(file) for file in sources(script, *modules)))
    ).hexdigest()[:16]


def of_modules(first: str, *rest: str) -> str:
    """Of some of the package's modules, and of all that they import."""
    return fingerprint(_locate(first, PACKAGE)[0], *rest)


def closed_loop(task_kind: str) -> list[str]:
    """The module that only an experiment's training uses.

    Training imports it by name, so that an edit to the fits behind it retrains no other network.
    """
    return ["misrecall.networks.diffusion.matching"] if task_kind == "experiment" else []


def sources(script: Path, *modules: str) -> set[Path]:
    """The files that `fingerprint` covers."""
    found: set[Path] = set()
    waiting = [script, *(file for name in modules for file in _locate(name, script.parent))]
    while waiting:
        file = waiting.pop()
        if file not in found and not (file.parent == PACKAGE and file.stem in PLUMBING):
            found.add(file)
            waiting += _used_by(file) if file.suffix == ".py" else []
    return found


@cache
def _digest(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes()).digest()


@cache
def _used_by(file: Path) -> list[Path]:
    names: list[str] = []
    used: list[Path] = []
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Constant) and isinstance(text := node.value, str):
            used += PACKAGE.glob(f"*/{text}") if text.endswith(NAMED_FILES) else []
    if file.name == "__init__.py":
        used += [other for pattern in FOLDER_FILES for other in file.parent.glob(pattern)]
    return used + [module for name in names for module in _locate(name, file.parent)]


def _locate(name: str, beside: Path) -> list[Path]:
    """A module of the package, or a script's neighbour. Other packages give nothing."""
    top, *rest = name.split(".")
    if top != PACKAGE.name and beside.is_relative_to(PACKAGE):
        return []
    path = PACKAGE.joinpath(*rest) if top == PACKAGE.name else beside.joinpath(top, *rest)
    return [file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]
