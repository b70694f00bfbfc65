"""Opens any kind of table file. The kind is told from its first bytes, not from its name."""

import bz2
import gzip
import io
import lzma
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from misrecall.errors import InputError
from misrecall.readers import cells
from misrecall.readers.cells import Record, Table
from misrecall.readers.delimited import read_delimited
from misrecall.readers.matlab import read_matlab
from misrecall.readers.matlab_tables import matlab_tables

PACKED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
R_WORKSPACE, R_OBJECT = (
    (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n"),
    (b"X\n\0", b"A\n2\n", b"A\n3\n"),
)


def open_table(
    path: Path, responses: Sequence[str], sheet: str | None = None, encoding: str | None = None
) -> Table:
    """The table with a column named as one of `responses`. `sheet` chooses among several."""
    raw = _contents(path)
    if raw.startswith((ZIP, OLD_EXCEL)):
        sheets = _spreadsheet(path, raw)
    elif raw.startswith(R_WORKSPACE + R_OBJECT):
        sheets = _r_frames(path, raw)
    elif raw.startswith(b"MATLAB ") and raw[126:128] in (b"IM", b"MI"):
        found = matlab_tables(path, read_matlab(path), responses)
        sheets = {name: _frame_records(path, frame) for name, frame in found.items()}
    else:
        return read_delimited(path, raw, responses, encoding)
    records = _choose(path, sheets, responses, sheet)
    return cells.build(path, cells.find_header(path, records, responses), "row")


def _contents(path: Path) -> bytes:
    try:
        if (size := path.stat().st_size) > cells.MOST_BYTES:
            raise cells.too_large(path, f"has {size / 1e6:.0f} MB")
        with path.open("rb") as file:
            raw = file.read(cells.MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    for mark, unpack in PACKED.items():
        if raw.startswith(mark):
            with _reading(path, "a compressed file"), unpack(io.BytesIO(raw)) as file:
                raw = file.read(cells.MOST_BYTES + 1)
            break
    if len(raw) > cells.MOST_BYTES:
        raise cells.too_large(path, "unpacks to more than the limit")
    return raw


@contextmanager
def _reading(path: Path, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about classes, such as tibbles, that change nothing
            yield
    except InputError:
        raise
    except Exception as error:  # each library has its own kinds for a damaged file
        raise InputError(
            f"Cannot read {path} as {kind} ({error}). Copy it again if it was cut short, or save "
            "it as CSV."
        ) from error


def _spreadsheet(path: Path, raw: bytes) -> dict[str, list[Record]]:
    from python_calamine import CalamineWorkbook

    with _reading(path, "a spreadsheet"):
        if raw.startswith(ZIP):
            size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist())
            if size > cells.MOST_BYTES:
                raise cells.too_large(path, f"unpacks to {size / 1e6:.0f} MB")
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        return {
            name: _records(book.get_sheet_by_name(name).to_python(skip_empty_area=False), 1)
            for name in book.sheet_names
        }


def _r_frames(path: Path, raw: bytes) -> dict[str, list[Record]]:
    import rdata

    with _reading(path, "an R file"):
        workspace = raw.startswith(R_WORKSPACE)
        parsed = rdata.parser.parse_data(raw, extension=".rda" if workspace else ".rds")
        found = rdata.conversion.convert(parsed)
    return {
        str(name): _frame_records(path, frame)
        for name, frame in (found if workspace else {path.stem: found}).items()
        if isinstance(frame, pd.DataFrame)
    }


def _frame_records(path: Path, frame: pd.DataFrame) -> list[Record]:
    if len(frame) > cells.MOST_ROWS:
        raise cells.too_large(path, f"has {len(frame):,} rows")
    return _records([list(frame.columns), *frame.itertuples(index=False)], 0)


def _records(rows: Sequence[Sequence[Any]], first: int) -> list[Record]:
    texts = ([_text(cell) for cell in row] for row in rows)
    return [(line, row) for line, row in enumerate(texts, first) if any(row)]


def _text(cell: Any) -> str:
    if isinstance(cell, float | np.floating):
        return "" if np.isnan(cell) else repr(float(cell))
    return "" if cell is None or cell is pd.NA else str(cell).strip()


def _choose(
    path: Path, sheets: Mapping[str, list[Record]], responses: Sequence[str], wanted: str | None
) -> list[Record]:
    sheets = {name: records for name, records in sheets.items() if records}
    if not sheets:
        raise InputError(f"{path} holds no table. Save one with a row for each trial.")
    if wanted is not None:
        if wanted not in sheets:
            raise InputError(
                f"{path} has no table {wanted!r}. Choose one of {_listed(sheets)} with --sheet."
            )
        return sheets[wanted]
    fitting = {
        name: records
        for name, records in sheets.items()
        if cells.by_number(responses)
        or any(cells.names_response(r, responses) for _, r in records[: cells.LINES_ABOVE_HEADER])
    }
    if len(fitting) > 1:
        raise InputError(f"{path} holds the tables {_listed(fitting)}. Choose one with --sheet.")
    return max((fitting or sheets).values(), key=len)


def _listed(names: Mapping[str, object]) -> str:
    return ", ".join(map(repr, names))
