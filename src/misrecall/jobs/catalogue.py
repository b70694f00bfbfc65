"""Finds the papers' figures, studies and claims by listing their folders.

Each is one file. Parsing the Snakefile must not wait for matplotlib or torch, so a file is imported
only once its job is planned. Until then, only its `TARGET` or `MAKES` is read.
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

    def constant(self, name: str, default: Any = None) -> Any:
        """The literal value that the file gives to `name`, without running the file."""
        for statement in _statements(self.file):
            if isinstance(statement, ast.Assign) and ast.unparse(statement.targets[0]) == name:
                return ast.literal_eval(statement.value)
        return default


def figure_names() -> list[str]:
    return [part.name for part in _parts("figures")]


def figures(target: str | None = None) -> list[Part]:
    """All figures, or one target's. A figure belongs to its paper, unless it names a `TARGET`."""
    every = _parts("figures")
    return [part for part in every if target in (None, part.constant("TARGET", part.paper))]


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
