"""A table's cells as text, whatever kind of file they came from. Each remembers its line."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from misrecall.errors import InputError

MOST_ROWS, MOST_BYTES = 1_000_000, 250_000_000
LINES_ABOVE_HEADER = 50
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none"})
NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e(-[0-9]{3}|[+-]?0?[0-9]{1,2}))?")

Record = tuple[int, list[str]]  # a line's number, and its cells


def plain(name: str) -> str:
    """A column's name without the differences between `Non-target 1` and `non_target_1`."""
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def number(cell: str) -> float | None:
    """A comma is a decimal mark, since angles are small."""
    text = cell.lower().replace("−", "-").replace(",", ".")
    return float(text) if NUMBER.fullmatch(text) else None


@dataclass(frozen=True)
class Table:
    """A header and rows of trimmed text."""

    path: Path
    header: list[str]
    rows: list[list[str]]
    lines: list[int]  # each row's place in the file
    line_word: str = "line"
    blanks: tuple[str, ...] = ()  # the user's own marks for a missing value

    def has(self, name: str) -> bool:
        return plain(name) in map(plain, self.header)

    def cells(self, name: str, option: str) -> list[str]:
        """The column of that name. `option` is how the user would name it."""
        found = [i for i, h in enumerate(self.header) if plain(h) == plain(name)]
        if not found:
            raise missing_column(self.path, self.header, name, option)
        if len(found) > 1:
            raise InputError(f"{self.path} has {len(found)} columns named {name!r}. Rename one.")
        return [row[found[0]] for row in self.rows]

    def numbers(
        self, name: str, option: str, ignored: NDArray[np.bool_] | None = None
    ) -> NDArray[np.float64]:
        """A column as numbers. It is NaN where missing, and on all `ignored` rows."""
        values = np.full(len(self.rows), np.nan)
        blank = MISSING | {mark.lower() for mark in self.blanks}
        for row, cell in enumerate(self.cells(name, option)):
            if cell.lower() in blank or (ignored is not None and ignored[row]):
                continue
            if (value := number(cell)) is None:
                raise InputError(
                    f"{self.place(row, name)}: {cell[:40]!r} is not a number. "
                    "Correct it, leave the cell blank, or declare it with --missing."
                )
            values[row] = value
        marks = [value for value in map(number, self.blanks) if value is not None]
        return np.where(np.isin(values, marks), np.nan, values)

    def filled(self, name: str) -> NDArray[np.bool_]:
        return np.array([cell.lower() not in MISSING for cell in self.cells(name, "")])

    def place(self, row: int, name: str) -> str:
        return f"{self.path}, {self.line_word} {self.lines[row]}, column {name!r}"


def missing_column(path: Path, header: list[str], name: str, option: str) -> InputError:
    if holds_trial(header):
        return InputError(
            f"{path} has no column {name!r}: it seems to have {len(header)} columns and no header. "
            f"Name each column by its number, from 1, as in {option} {len(header)}."
        )
    listed = ", ".join(repr(column[:40]) for column in header[:40])
    return InputError(
        f"{path} has no column {name!r}. Its columns are {listed}. "
        f"Name the right one with {option}."
    )


def too_large(path: Path, what: str) -> InputError:
    return InputError(
        f"{path} {what}, and a table may have {MOST_ROWS:,} rows and "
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
    rows = [cells + [""] * (len(header) - len(cells)) for _, cells in records]
    return Table(path, header, rows, [line for line, _ in records], line_word)
