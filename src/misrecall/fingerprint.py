"""A hash of the code that computes a job's numbers, since Snakemake does not follow imports.

Comments, docstrings, layout and time stamps are no part of it.
"""

import ast
import hashlib
import os
import re
from functools import cache
from pathlib import Path

from misrecall.errors import InputError

PACKAGE = Path(__file__).parent
# These compute no result, or hand their values to a rule as params.
PLUMBING = {
    "__init__.py",
    "console.py",
    "errors.py",
    "fingerprint.py",
    "progress.py",
    "storage.py",
    "settings.py",
    "analysis/mechanisms/settings.py",
    "networks/capacity/settings.py",
    "networks/gpus.py",
    "jobs/paper_settings/alleman.py",
    "jobs/paper_settings/rotational.py",
    "jobs/paper_settings/sensory_memory.py",
    "readers/settings.py",
    "jobs/catalogue.py",
    "jobs/config.py",
    "jobs/results.py",
}
# It imports every task, and a training uses only its own.
TASKS = PACKAGE / "networks/diffusion/tasks/__init__.py"
HARNESS = "harness.py"
UNDATED = 10**9  # a time stamp in 2001
NAMED_FILE = r"\w+\.(stan|mplstyle)"
# Files that a package's code uses without naming them.
FOLDER_FILES = ("*.cpp", "*.h", "*.html")


@cache
def fingerprint(script: Path, *modules: str, task: str | None = None) -> str:
    """Of a script, of `modules` that it imports by name, and of all that those import.

    With the module of a `task`, the other tasks are left out. So an edit to the fits behind an
    experiment's closed loop retrains no other network.
    """
    digests = sorted(_digest(file) for file in sources(script, *modules, task=task))
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


def of_modules(first: str, *rest: str, task: str | None = None) -> str:
    """Of some of the package's modules, and of all that they import."""
    return fingerprint(_locate(first, PACKAGE)[0], *rest, task=task)


def of_users_file(file: Path) -> str:
    """Of a user's file and the neighbours that it imports. None of it is run."""
    try:
        files = sources(file.resolve(), within_package=False)
    except SyntaxError as error:
        raise InputError(
            f"{error.filename}, line {error.lineno}: {error.msg}. Correct it."
        ) from None
    return hashlib.sha256(b"".join(sorted(map(_digest, files)))).hexdigest()[:16]


def model_module(name: str) -> str:
    """The module of a behavioural model, which is imported by name."""
    return f"misrecall.behaviour.models.{name.partition(':')[0]}"


def sources(
    script: Path, *modules: str, task: str | None = None, within_package: bool = True
) -> set[Path]:
    """The files that `fingerprint` covers."""
    found: set[Path] = set()
    named = [*modules, task] if task else modules
    waiting = [script, *(file for name in named for file in _locate(name, script.parent))]
    while waiting:
        file = waiting.pop()
        if file in found or _is_plumbing(file) or (task and file == TASKS):
            continue
        if within_package or not file.is_relative_to(PACKAGE):
            found.add(file)
            waiting += _used_by(file) if file.suffix == ".py" else []
    return found


def undated_copy(scripts: Path, folder: Path) -> Path:
    """Keep `folder` equal to `scripts`, but with files that are older than any result."""
    folder.mkdir(parents=True, exist_ok=True)
    for script in scripts.glob("*.py"):
        copy, content = folder / script.name, script.read_bytes()
        if not copy.exists() or copy.stat().st_mtime > UNDATED or copy.read_bytes() != content:
            partial = folder / f"{script.stem}.{os.getpid()}.partial"
            partial.write_bytes(content)
            os.utime(partial, (UNDATED, UNDATED))
            partial.replace(copy)
    return folder.resolve()


@cache
def _is_plumbing(file: Path) -> bool:
    return file.name == HARNESS or file in {PACKAGE / name for name in PLUMBING}


@cache
def _digest(file: Path) -> bytes:
    if file.suffix == ".py":
        text = ast.unparse(_code(file))
    else:
        text = file.read_text(encoding="utf-8")
        if file.suffix in (".cpp", ".h", ".stan"):
            lines = [line.partition("//")[0].strip() for line in text.splitlines()]
            text = "\n".join(line for line in lines if line)
    return hashlib.sha256(text.encode()).digest()


@cache
def _code(file: Path) -> ast.Module:
    """A Python file without its docstrings."""
    tree = ast.parse(file.read_bytes(), file)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [
                statement
                for statement in node.body
                if not (
                    isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
                )
            ]
    return tree


@cache
def _used_by(file: Path) -> list[Path]:
    names: list[str] = []
    used: list[Path] = []
    for node in ast.walk(_code(file)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                names.append(submodule if _locate(submodule, file.parent) else node.module)
        elif isinstance(node, ast.Constant) and isinstance(text := node.value, str):
            used += PACKAGE.rglob(text) if re.fullmatch(NAMED_FILE, text) else []
    if file.name == "__init__.py":
        used += [other for pattern in FOLDER_FILES for other in file.parent.glob(pattern)]
    return used + [module for name in names for module in _locate(name, file.parent)]


@cache
def _locate(name: str, beside: Path) -> list[Path]:
    """A module of the package, or a script's neighbour. Other packages give nothing."""
    top, *rest = name.split(".")
    if top != PACKAGE.name and beside.is_relative_to(PACKAGE):
        return []
    path = PACKAGE.joinpath(*rest) if top == PACKAGE.name else beside.joinpath(top, *rest)
    return [file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]
