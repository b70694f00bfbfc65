"""Finds the papers' figures, studies and claims by listing their folders.

Each is one file, which also says what it reads. The Snakefile needs only that, and must not wait
for matplotlib or torch, so `Part.declared` runs no more of a file than it has to.
"""

import ast
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

PAPERS = Path(__file__).parents[1] / "papers"
# Each target that adds to the report, in the report's order, and the folder of its paper.
TARGETS = {
    "index": "radmard",
    "radmard": "radmard",
    "robustness": "radmard",
    "alleman": "alleman",
    "sensory_memory": "sensory_memory",
    "rotational": "rotational",
    "capacity": "capacity",
    "across": "across",
    "brains": "brains",
}


@dataclass(frozen=True)
class Part:
    """One figure, one study, or one target's claims."""

    file: Path

    @property
    def name(self) -> str:
        return self.file.stem

    @property
    def paper(self) -> str:
        return self.file.relative_to(PAPERS).parts[0]

    @property
    def module(self) -> str:
        return ".".join(self.file.relative_to(PAPERS.parents[1]).with_suffix("").parts)

    def declared(self, name: str, default: Any = None) -> Any:
        """A constant or a function of the file. Only the statements that it needs are run."""
        statements = _needed_for(name, _statements(self.file))
        namespace: dict[str, Any] = {}
        exec(compile(ast.Module(statements, []), self.file, "exec"), namespace)
        return namespace.get(name, default)


def figure_names() -> list[str]:
    return [part.name for part in _parts("figures")]


def figures(target: str | None = None) -> list[Part]:
    """All figures, or one target's. A figure belongs to its paper, unless it names a `TARGET`."""
    every = _parts("figures")
    return [part for part in every if target in (None, part.declared("TARGET", part.paper))]


def studies() -> list[Part]:
    return _parts("studies")


def claims(target: str) -> Part:
    """A paper with several targets has a file for each."""
    folder = PAPERS / TARGETS[target]
    specific = folder / "claims" / f"{target}.py"
    return Part(specific if specific.exists() else folder / "claims.py")


def _parts(kind: str) -> list[Part]:
    parts = []
    for paper in dict.fromkeys(TARGETS.values()):
        files = (PAPERS / paper / kind).glob("[a-z]*.py")
        parts += [Part(file) for file in sorted(files, key=_in_counting_order)]
    return parts


def _in_counting_order(file: Path) -> str:
    """figure3 comes before figure10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(4), file.stem)


@cache
def _statements(file: Path) -> list[ast.stmt]:
    return ast.parse(file.read_bytes(), file).body


def _needed_for(name: str, statements: list[ast.stmt]) -> list[ast.stmt]:
    """The statements that define `name`, and those that define what they use, in their order."""
    needed: set[ast.stmt] = set()
    waiting = {name}
    while waiting:
        wanted = waiting.pop()
        for statement in statements:
            if statement not in needed and wanted in _defined_by(statement):
                needed.add(statement)
                waiting |= _used_by(statement)
    return [statement for statement in statements if statement in needed]


def _used_by(statement: ast.stmt) -> set[str]:
    """A function's own variables do not count, though they may share a name with something else."""
    names = [node for node in ast.walk(statement) if isinstance(node, ast.Name)]
    local: set[str] = set()
    if isinstance(statement, ast.FunctionDef):
        local = {node.id for node in names if isinstance(node.ctx, ast.Store)}
    return {node.id for node in names} - local


@cache
def _defined_by(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return {alias.asname or alias.name.partition(".")[0] for alias in statement.names}
    if isinstance(statement, ast.Assign):
        targets = statement.targets
    elif isinstance(statement, ast.AnnAssign | ast.AugAssign):
        targets = [statement.target]
    else:
        return set()
    return {
        node.id for target in targets for node in ast.walk(target) if isinstance(node, ast.Name)
    }
