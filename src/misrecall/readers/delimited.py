"""Delimited text as labs save it, read into cells that remember their line."""

import codecs
import csv
import io
import logging
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from misrecall.errors import InputError

log = logging.getLogger(__name__)

DELIMITERS = ",;\t|"
LINES_ABOVE_HEADER = 50
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none"})
NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]{1,2})?")
# UTF-32 comes first because its mark begins with UTF-16's.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
OTHER_FORMATS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"MATLAB", b"\x1f\x8b", b"\x89HDF", b"BZh")


def plain(name: str) -> str:
    """A column's name without the differences between `Non-target 1` and `non_target_1`."""
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


@dataclass(frozen=True)
class Table:
    """A header and rows of trimmed text."""

    path: Path
    header: list[str]
    rows: list[list[str]]
    lines: list[int]  # each row's line in the file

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

    def numbers(self, name: str, option: str) -> NDArray[np.float64]:
        """A column as numbers, NaN where missing. A comma is a decimal mark: angles are small."""
        values = np.full(len(self.rows), np.nan)
        for row, cell in enumerate(self.cells(name, option)):
            text = cell.lower().replace("−", "-").replace(",", ".")
            if NUMBER.fullmatch(text):
                values[row] = float(text)
            elif cell.lower() not in MISSING:
                raise InputError(
                    f"{self.place(row, name)}: {cell[:40]!r} is not a number. "
                    "Correct it, or leave the cell blank."
                )
        return values

    def place(self, row: int, name: str) -> str:
        return f"{self.path}, line {self.lines[row]}, column {name!r}"


def read_delimited(path: Path, known_column: str, option: str) -> Table:
    """Read a table whose header is the first line that names `known_column`."""
    text = _decode(path)
    if not text.strip(DELIMITERS + " \r\n"):
        raise InputError(f"{path} is empty. It needs a header and one row for each trial.")
    lines = io.StringIO(text, newline=None).readlines()
    delimiter, top = _find_header(path, lines, known_column, option)
    reader = csv.reader(lines[top:], delimiter=delimiter, skipinitialspace=True)
    records, line = [], top + 1
    try:
        for cells in reader:
            if any(trimmed := [cell.strip() for cell in cells]):
                records.append((line, trimmed))
            line = top + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}. Look for an unclosed quote.") from error

    (_, header), *records = records
    while not header[-1]:
        header.pop()
    if not records:
        raise InputError(f"{path} has a header but no trials. It needs one row for each trial.")
    _check_row_lengths(path, len(header), records)
    rows = [cells + [""] * (len(header) - len(cells)) for _, cells in records]
    return Table(path, header, rows, [line for line, _ in records])


def missing_column(path: Path, header: list[str], name: str, option: str) -> InputError:
    listed = ", ".join(repr(column[:40]) for column in header[:40])
    return InputError(
        f"{path} has no column {name!r}. Its columns are {listed}. "
        f"Name the right one with {option}."
    )


def _decode(path: Path) -> str:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    not_text = InputError(f"{path} is not a text table. Save it as CSV, in UTF-8.")
    if raw.startswith(OTHER_FORMATS):
        raise not_text
    encoding = next((name for mark, name in MARKS.items() if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8-sig":
            raise not_text from error
        # Numbers read the same in every code page; only labels can suffer.
        text = raw.decode("cp1252", errors="backslashreplace")
        log.warning(
            "%s is not UTF-8, so it was read as Windows-1252. "
            "If labels look wrong, save it as UTF-8.",
            path,
        )
    if "\0" in text:
        raise not_text
    return text.rstrip("\x1a")


def _find_header(path: Path, lines: list[str], name: str, option: str) -> tuple[str, int]:
    """The delimiter and the index of the header's line."""
    candidates = [
        (delimiter, index, [cell.strip() for cell in cells])
        for index, line in enumerate(lines[:LINES_ABOVE_HEADER])
        for delimiter in DELIMITERS
        for cells in csv.reader(
            [line[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True
        )
    ]
    named = [c for c in candidates if plain(name) in map(plain, c[2])]
    # A title may hold the name too, but has fewer cells than the header.
    delimiter, index, header = max(named or candidates, key=lambda c: sum(map(bool, c[2])))
    if not named:
        raise missing_column(path, header, name, option)
    return delimiter, index


def _check_row_lengths(path: Path, width: int, records: list[tuple[int, list[str]]]) -> None:
    for line, cells in records:
        if any(cells[width:]):
            raise InputError(
                f"{path}, line {line}: {len(cells)} cells under a header of {width}. "
                "Name every column, and put quotes around cells that hold the separator."
            )
        if any(cell.count("\n") > 5 for cell in cells):
            raise InputError(f"{path}, line {line}: a quote is not closed. Close or remove it.")
    short = [line for line, cells in records if len(cells) < width]
    if short == [records[-1][0]]:
        raise InputError(
            f"{path}, line {short[0]}: the last row has fewer cells than the header, so the file "
            "may be cut off. Complete or remove that row."
        )
    if short:
        log.warning(
            "%s: %d rows end early (the first on line %d). Their last cells count as blank.",
            *(path, len(short), short[0]),
        )
