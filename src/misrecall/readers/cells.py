"""A table's cells as text, whatever kind of file they came from. Each remembers its line."""

import logging
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from misrecall.console import quoted
from misrecall.errors import InputError

log = logging.getLogger(__name__)

MOST_ROWS, MOST_CELLS, MOST_BYTES = 1_000_000, 30_000_000, 250_000_000
MOST_ITEMS = 100  # on one trial
ANY = "*"  # in place of the response's name, where it is not known yet
LINES_ABOVE_HEADER = 50
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "undefined", "[]"})
NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e(-[0-9]{3}|[+-]?0?[0-9]{1,2}))?")

Record = tuple[int, list[str]]  # a line's number, and its cells


class MisreadError(InputError):
    """A refusal that knows the `options` of `read_table` that would cure it."""

    def __init__(self, message: str, **options: Any) -> None:
        super().__init__(message)
        self.options = options


def plain(name: str) -> str:
    """A column's name without the differences between `Non-target 1` and `non_target_1`."""
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def matches(name: str, pattern: str) -> bool:
    forms = (plain(name), name.casefold())
    return plain(name) == plain(pattern) or any(fnmatchcase(f, pattern.casefold()) for f in forms)


def number(cell: str) -> float | None:
    """A comma is a decimal mark, since angles are small."""
    text = cell.lower().replace("−", "-").replace(",", ".")
    return float(text) if NUMBER.fullmatch(text) else None


@dataclass(frozen=True)
class Table:
    """A header and rows of trimmed text."""

    path: Path | str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]  # each row's place in the file
    line_word: str = "line"
    blanks: tuple[str, ...] = ()  # the user's marks for a missing value: VALUE, or GLOB=VALUE
    origins: list[str] | None = None  # each row's file or sheet, if there are several
    skipped: int = 0  # rows of a large file that `inspect` did not read

    @cached_property
    def _names(self) -> list[str]:
        return [plain(name) for name in self.header]

    def has(self, name: str) -> bool:
        return plain(name) in self._names

    def only(self, kept: Iterable[bool]) -> "Table":
        rows = [row for row, keep in enumerate(kept) if keep]
        return replace(
            self,
            rows=[self.rows[row] for row in rows],
            lines=[self.lines[row] for row in rows],
            origins=self.origins and [self.origins[row] for row in rows],
        )

    def marks(self, name: str) -> list[str]:
        """The user's marks for a missing value in one column."""
        parts = [mark.rpartition("=") for mark in self.blanks]
        return [
            value
            for columns, _, value in parts
            if not columns or any(matches(name, pattern) for pattern in columns.split(","))
        ]

    def cells(self, name: str, option: str) -> list[str]:
        """The column of that name. `option` is how the user would name it."""
        wanted = plain(name)
        found = [index for index, known in enumerate(self._names) if known == wanted]
        if not found:
            raise missing_column(self.path, self.header, name, option)
        if len(found) > 1:
            raise InputError(f"{self.path} has {len(found)} columns named {name!r}. Rename one.")
        return [row[found[0]] for row in self.rows]

    def numbers(
        self, name: str, option: str, ignored: NDArray[np.bool_] | None = None
    ) -> NDArray[np.float64]:
        """A column as numbers. It is NaN where missing, and on all `ignored` rows."""
        marks, column = self.marks(name), self.cells(name, option)
        if ignored is not None:
            column = ["" if skip else cell for cell, skip in zip(column, ignored, strict=True)]
        blank = MISSING | {mark.lower() for mark in marks}
        read = {c: np.nan if c.lower() in blank else number(c) for c in dict.fromkeys(column)}
        for cell in (cell for cell, value in read.items() if value is None):
            raise InputError(
                f"{self.place(column.index(cell), name)}: {cell[:40]!r} is not a number. "
                "Correct it, leave the cell blank, or declare it with --missing. "
                "If only some rows are trials, choose them with --where COL=VALUE. For a number "
                "inside a name, use --number-in."
            )
        values = np.array([read[cell] for cell in column], float)
        codes = [value for value in map(number, marks) if value is not None]
        return np.where(np.isin(values, codes), np.nan, values)

    def filled(self, name: str) -> NDArray[np.bool_]:
        return np.array([cell.lower() not in MISSING for cell in self.cells(name, "")])

    def place(self, row: int, name: str) -> str:
        origin = self.origins[row] if self.origins else self.path
        return f"{origin}, {self.line_word} {self.lines[row]}, column {name!r}"


def see_inspect(path: Path | str) -> str:
    """`path` is text where it stands for several files."""
    named = quoted(str(path)) if isinstance(path, Path) else "TABLE"
    return f"`misrecall inspect {named}` proposes the options."


def missing_column(path: Path | str, header: list[str], name: str, option: str) -> InputError:
    if holds_trial(header):
        return InputError(
            f"{path} has no column {name!r}: it seems to have {len(header)} columns and no header. "
            f"Name each column by its number, from 1, as in {option} {len(header)}. "
            + see_inspect(path)
        )
    listed = ", ".join(repr(column[:40]) for column in header[:40])
    return InputError(
        f"{path} has no column {name!r}. Its columns are {listed}. "
        f"Name the right one with {option}. {see_inspect(path)}"
    )


def too_large(path: Path | str, what: str) -> InputError:
    return InputError(
        f"{path} {what}, and a table may have {MOST_ROWS:,} rows, {MOST_CELLS:,} cells and "
        f"{MOST_BYTES // 10**6} MB. Check that it is the right file, or split it."
    )


def by_number(responses: Sequence[str]) -> bool:
    """Whether the user names columns by their position, as a table without a header needs."""
    return responses[0].isdecimal()


def holds_trial(cells: Iterable[str]) -> bool:
    """Whether a line is mostly numbers, as no title or header is."""
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    return bool(filled) and sum(number(cell) is not None for cell in filled) > len(filled) / 2


def first_trial(rows: Sequence[list[str]]) -> int:
    """Which of a file's first rows it is. A title may be mostly numbers too, but it is short."""
    for index, row in enumerate(rows):
        words = any(cell.lower() not in MISSING and number(cell) is None for cell in row)
        if holds_trial(row) and not (words and len(row) < len(rows[-1])):
            return index
    return 0


def names_response(cells: Iterable[str], responses: Sequence[str]) -> bool:
    if ANY in responses:
        filled = [cell for cell in cells if cell]
        # A line that was split at the wrong separator is one long cell.
        split = len(filled) > 1 or any(cell.isidentifier() for cell in filled)
        return split and any(cell[0].isalpha() for cell in filled) and not holds_trial(filled)
    return not {*map(plain, responses)}.isdisjoint(map(plain, cells))


def find_header(path: Path, records: list[Record], responses: Sequence[str]) -> list[Record]:
    """The records from the header on. Numbered columns get a header of their numbers."""
    top = records[:LINES_ABOVE_HEADER]
    if by_number(responses):
        first = first_trial([cells for _, cells in top])
        width = max((filled_width(cells) for _, cells in records[first:]), default=1)
        return [(0, [str(column + 1) for column in range(width)]), *records[first:]]
    named = [i for i, (_, cells) in enumerate(top) if names_response(cells, responses)]
    # A title may hold the name too, but has fewer cells than the header.
    first = max(named or range(len(top)), key=lambda i: sum(map(bool, top[i][1])))
    if not named:
        raise missing_column(path, top[first][1], responses[0], "--response")
    return records[first:]


def filled_width(cells: list[str]) -> int:
    return next((index for index in range(len(cells), 0, -1) if cells[index - 1]), 0)


def build(path: Path, records: list[Record], line_word: str) -> Table:
    """A table from its header's record and those of its rows."""
    (_, header), *records = records
    header = header[: filled_width(header)]
    if not records:
        raise InputError(f"{path} has a header but no trials. It needs one row for each trial.")
    if len(records) > MOST_ROWS:
        raise too_large(path, f"has {len(records):,} rows")
    width = len(header)
    if stray := [line for line, cells in records if not any(cells[:width])]:
        log.warning(
            "%s: %d rows have cells only beside the table (the first is %s %d), and were left out.",
            *(path, len(stray), line_word, stray[0]),
        )
        records = [record for record in records if any(record[1][:width])]
    if len(records) * width > MOST_CELLS:
        raise too_large(path, f"has {len(records):,} rows of {width:,} columns")
    rows = [row if len(row) == width else (row + [""] * width)[:width] for _, row in records]
    return Table(path, header, rows, [line for line, _ in records], line_word)
