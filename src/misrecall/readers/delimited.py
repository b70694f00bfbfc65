"""Delimited text as labs save it."""

import codecs
import csv
import io
import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from misrecall import progress
from misrecall.errors import InputError
from misrecall.readers import cells
from misrecall.readers.cells import Record, Table

log = logging.getLogger(__name__)

LINES_A_STEP = 100_000  # of the progress bar
RUN = 53  # lines. A prime is seldom the length of a block.
LINE = re.compile(r"[^\r\n]+")
DELIMITERS = ",;\t| "
# UTF-32 comes first because its mark begins with UTF-16's.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_delimited(
    path: Path,
    raw: bytes,
    responses: Sequence[str],
    encoding: str | None = None,
    most_cells: int | None = None,
) -> Table:
    """Read a table whose header is the first line that names one of `responses`.

    Beyond `most_cells`, only some runs of rows are read.
    """
    text = _decode(path, raw, encoding)
    if not text.strip(DELIMITERS + "\r\n"):
        raise InputError(f"{path} is empty. It needs a header and one row for each trial.")
    _check_size(path, text)
    lines = io.StringIO(text, newline=None).readlines()
    delimiter, top = _find_start(path, lines, responses)
    skipped = _thin(lines, top, delimiter, most_cells) if most_cells else 0
    unread, steps = _records(path, lines, delimiter, top), len(lines) // LINES_A_STEP
    records: list[Record] = []
    with progress.counter(f"reading {path.name}", steps) as advance:
        for _ in range(steps):
            records += islice(unread, LINES_A_STEP)
            advance(f"{len(records):,} rows")
    records = cells.find_header(path, [*records, *unread], responses)
    if delimiter in "\t " and _has_row_names(records):
        records[0][1].insert(0, "")
    _check_row_lengths(path, cells.filled_width(records[0][1]), records[1:])
    return replace(cells.build(path, records, "line"), skipped=skipped)


def _thin(lines: list[str], top: int, delimiter: str, most_cells: int) -> int:
    """Blank out whole runs of lines, so that the others keep their numbers. Gives how many."""
    width = len(lines[top].split(None if delimiter == " " else delimiter))
    every = -(-len(lines) * width // most_cells)
    if every < 2 or any(line.count('"') % 2 for line in lines):  # a cell may span lines
        return 0
    skipped = [index for index in range(top + RUN, len(lines)) if (index - top) // RUN % every]
    for index in skipped:
        lines[index] = ""
    return len(skipped)


def _check_size(path: Path, text: str) -> None:
    """Count before parsing, which takes many times the file's size in memory."""
    count = max(text.count("\n"), text.count("\r"))
    most = cells.MOST_ROWS + cells.LINES_ABOVE_HEADER
    if count > 3 * most or (count > most and any(islice(LINE.finditer(text), most, None))):
        raise cells.too_large(path, f"has {count:,} lines")
    if (separators := max(map(text.count, ",;\t|"))) > cells.MOST_CELLS:
        raise cells.too_large(path, f"has {separators:,} cells")
    if count > LINES_A_STEP:
        log.info("Reading the %s lines of %s.", f"{count:,}", path)


def _records(path: Path, lines: list[str], delimiter: str, top: int) -> Iterator[Record]:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip(" ") for line in lines]
    reader, line = csv.reader(lines[top:], delimiter=delimiter, skipinitialspace=True), top + 1
    try:
        for row in reader:
            if any(trimmed := [cell.strip() for cell in row]):
                yield line, trimmed
            line = top + reader.line_num + 1
    except csv.Error as error:
        if len(lines[line - 1]) > csv.field_size_limit():
            raise InputError(
                f"{path}, line {line}: a cell is longer than the limit of "
                f"{csv.field_size_limit():,} characters. Shorten it, or remove its column."
            ) from error
        raise InputError(f"{path}, line {line}: {error}. Look for an unclosed quote.") from error


def _decode(path: Path, raw: bytes, declared: str | None) -> str:
    not_text = InputError(f"{path} is no kind of table that can be read. Save it as CSV, in UTF-8.")
    encoding = next((name for mark, name in MARKS.items() if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(declared or encoding)
    except (LookupError, UnicodeError) as error:
        if declared:
            raise InputError(
                f"Cannot read {path} as {declared!r} ({error}). Correct --encoding."
            ) from error
        if encoding != "utf-8-sig":
            raise not_text from error
        # Numbers read the same in every code page; only labels can suffer.
        text = raw.decode("cp1252", errors="backslashreplace")
        log.warning(
            "%s is not UTF-8, so it was read as Windows-1252. If labels look wrong, name its "
            "encoding, as in --encoding shift_jis.",
            path,
        )
    if runs := list(islice(re.finditer("\0+", text), 4)):
        rest = text.replace("\0", "")
        if len(runs) > 3 or "\n" not in rest or re.search("[\x01-\x08\x0e-\x19]", rest):
            raise not_text
        log.warning(
            "%s has %d zero bytes, from line %d on, as a crash leaves them. They were skipped, and "
            "any trials that stood there are lost.",
            *(path, len(text) - len(rest), text.count("\n", 0, runs[0].start()) + 1),
        )
        text = re.sub("\0+", "\n", text)  # what stands on either side is no one row
    return text.removeprefix("\ufeff").rstrip("\x1a")


def _find_start(path: Path, lines: list[str], responses: Sequence[str]) -> tuple[str, int]:
    """The delimiter, and the index of the header's line or else of the first trial's."""
    candidates = [
        (delimiter, index, row)
        for delimiter in DELIMITERS
        for index, line in enumerate(lines[: cells.LINES_ABOVE_HEADER])
        for _, row in _records(path, [line[: csv.field_size_limit()]], delimiter, 0)
    ]
    if not candidates:
        raise InputError(f"{path} starts with {cells.LINES_ABOVE_HEADER} empty lines. Remove them.")

    def numbers(delimiter: str) -> int:
        rows = [
            row
            for candidate, _, row in candidates
            if candidate == delimiter and cells.holds_trial(row)
        ]
        return sum(cells.number(cell) is not None for row in rows for cell in row)

    by_numbers = max(DELIMITERS, key=numbers)
    if cells.by_number(responses):
        split = [(index, row) for d, index, row in candidates if d == by_numbers]
        return by_numbers, split[cells.first_trial([row for _, row in split])][0] if split else 0
    # Names and titles hold spaces, so a space separates only if it does so between the numbers.
    candidates = [c for c in candidates if c[0] != " " or by_numbers == " "] or candidates
    named = [c for c in candidates if cells.names_response(c[2], responses)]
    delimiter, index, header = max(named or candidates, key=lambda c: sum(map(bool, c[2])))
    if not named:
        raise cells.missing_column(path, header, responses[0], "--response")
    return delimiter, index


def _has_row_names(records: list[Record]) -> bool:
    """R's write.table numbers the rows, in a first column that has no name."""
    width, rows = len(records[0][1]), [row for _, row in records[1:]]
    numbered = all(
        len(row) == width + 1 and row[-1] and re.fullmatch(r"\d+", row[0]) for row in rows
    )
    return numbered and len({row[0] for row in rows}) == len(rows) > 1


def _check_row_lengths(path: Path, width: int, records: list[Record]) -> None:
    for line, row in records:
        if any(row[width:]):
            raise InputError(
                f"{path}, line {line}: {len(row)} cells under a header of {width}. "
                "Name every column, and put quotes around cells that hold the separator."
            )
        if "\n" in "".join(row) and any(cell.count("\n") > 5 for cell in row):
            raise InputError(f"{path}, line {line}: a quote is not closed. Close or remove it.")
    short = [line for line, row in records if len(row) < width]
    if short and short == [records[-1][0]]:
        raise InputError(
            f"{path}, line {short[0]}: the last row has fewer cells than the others, so the file "
            "may be cut off. Complete or remove that row."
        )
    if short:
        log.warning(
            "%s: %d rows end early (the first on line %d). Their last cells count as blank.",
            *(path, len(short), short[0]),
        )
