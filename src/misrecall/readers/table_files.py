"""Opens any kind of table file. The kind is told from its first bytes, not from its name."""

import bz2
import gzip
import hashlib
import io
import json
import lzma
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from misrecall.errors import InputError
from misrecall.readers import cells
from misrecall.readers.cells import Record, Table
from misrecall.readers.delimited import read_delimited
from misrecall.readers.matlab import read_matlab, unpacks_beyond
from misrecall.readers.matlab_tables import matlab_tables
from misrecall.readers.rows import stack, stack_files

PACKED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
SPSS = (b"$FL2", b"$FL3")
LOCK = ("~$", ".~lock.")  # how the names of Excel's and LibreOffice's lock files start
FILLED_CELL = re.compile(rb'<c r="([A-Z]+)([0-9]+)"[^>/]*>')
MOST_EMPTY_CELLS = 5_000_000
R_WORKSPACE, R_OBJECT = (
    (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n"),
    (b"X\n\0", b"A\n2\n", b"A\n3\n"),
)


FRAME = Path("the data frame")  # its name in messages
Tables: TypeAlias = list[Path] | pd.DataFrame


def open_tables(
    paths: Tables,
    responses: Sequence[str],
    named: Sequence[str],
    sheet: str | None,
    encoding: str | None,
) -> Table:
    """As `open_table`, with one file under another."""
    if isinstance(paths, pd.DataFrame):
        return _of_frame(paths)
    return stack_files(paths, lambda path: open_table(path, responses, sheet, encoding, named))


def frame_attrs(frame: pd.DataFrame) -> dict[str, str]:
    """As `storage.input_attrs` gives them for a file."""
    table = _of_frame(frame)
    digest = hashlib.sha256(json.dumps([table.header, table.rows]).encode()).hexdigest()
    return {"input_name": "a data frame", "input_sha256": digest}


def _of_frame(frame: pd.DataFrame) -> Table:
    """Rows are counted from 0, as by `iloc`. A named index is a column too."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if named:
        frame = frame.reset_index(named)
    records = [(line - 1, row) for line, row in _frame_records(FRAME, frame)]
    if not records or records[0][0] != -1:
        raise InputError("The data frame has no named columns. It needs one row for each trial.")
    return replace(cells.build(FRAME, records, "row"), path=str(FRAME))


def open_table(
    path: Path,
    responses: Sequence[str],
    sheet: str | None = None,
    encoding: str | None = None,
    named: Sequence[str] = (),
    most_cells: int | None = None,
) -> Table:
    """The table with a column named as one of `responses`. `sheet` chooses one, or stacks several.

    `named` holds the user's other columns, which tell the MATLAB structs to join.
    """
    sheets = open_sheets(path, responses, encoding, named, most_cells)
    if isinstance(sheets, Table):
        return sheets
    tables = {
        name: cells.build(path, cells.find_header(path, records, responses), "row")
        for name, records in _choose(path, sheets, responses, sheet).items()
    }
    return stack(tables, "sheet", path)


def open_sheets(
    path: Path,
    responses: Sequence[str],
    encoding: str | None,
    named: Sequence[str] = (),
    most_cells: int | None = None,
) -> Table | dict[str, list[Record]]:
    """A text file's one table, or the records of each sheet, R object or MATLAB struct."""
    if path.name.startswith(LOCK):
        raise InputError(
            f"{path} is the lock file of an open spreadsheet, and holds no data. Give the "
            "spreadsheet itself, whose name lacks the first characters."
        )
    raw = _contents(path)
    if raw.startswith((ZIP, OLD_EXCEL)):
        return _spreadsheet(path, raw)
    if raw.startswith(R_WORKSPACE + R_OBJECT):
        return _r_frames(path, raw)
    if raw.startswith(SPSS):
        return _spss(path, raw)
    if raw.startswith(b"MATLAB ") and raw[126:128] in (b"IM", b"MI"):
        del raw
        with _reading(path, "a MATLAB file"):
            if unpacks_beyond(path, cells.MOST_BYTES):
                raise cells.too_large(path, "unpacks to more than the limit")
        found = matlab_tables(path, read_matlab(path), responses, named)
        return {name: _frame_records(path, frame) for name, frame in found.items()}
    return read_delimited(path, raw, responses, encoding, most_cells)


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
            archive = zipfile.ZipFile(io.BytesIO(raw))
            if (size := sum(part.file_size for part in archive.infolist())) > cells.MOST_BYTES:
                raise cells.too_large(path, f"unpacks to {size / 1e6:.0f} MB")
            for name in archive.namelist():
                if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                    _refuse_stray_cell(path, Path(name).stem, archive.read(name))
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        return {
            name: _sheet_records(book.get_sheet_by_name(name).to_python(skip_empty_area=False))
            for name in book.sheet_names
        }


def _refuse_stray_cell(path: Path, sheet: str, xml: bytes) -> None:
    """A sheet is read as one rectangle, which a far cell can stretch beyond any memory."""
    filled, lowest, rightmost = 0, (0, b""), (0, b"", 0)
    for found in FILLED_CELL.finditer(xml):
        filled, column, row = filled + 1, found[1], int(found[2])
        lowest = max(lowest, (row, column))
        rightmost = max(rightmost, (len(column), column, row))
    width = sum((letter - 64) * 26**place for place, letter in enumerate(rightmost[1][::-1]))
    if lowest[0] * width - filled > MOST_EMPTY_CELLS:
        far = {f"{lowest[1].decode()}{lowest[0]}", f"{rightmost[1].decode()}{rightmost[2]}"}
        raise InputError(
            f"{path}: {sheet} reaches to {' and '.join(sorted(far))}, and so spans more than the "
            f"limit of {MOST_EMPTY_CELLS:,} empty cells. Delete the stray cell far from the table."
        )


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


def _spss(path: Path, raw: bytes) -> dict[str, list[Record]]:
    """Values keep their codes, without their labels. Those declared as missing are blank."""
    import pyreadstat

    with _reading(path, "an SPSS file"):
        _, about = pyreadstat.read_sav(io.BytesIO(raw), metadataonly=True)
        most = min(cells.MOST_ROWS, cells.MOST_CELLS // max(len(about.column_names), 1))
        frame, _ = pyreadstat.read_sav(io.BytesIO(raw), row_limit=most + 1)
    return {path.stem: _frame_records(path, frame)}


def _frame_records(path: Path, frame: pd.DataFrame) -> list[Record]:
    if len(frame) > cells.MOST_ROWS or frame.size > cells.MOST_CELLS:
        raise cells.too_large(path, f"has {len(frame):,} rows of {frame.shape[1]:,} columns")
    rows = [list(frame.columns), *frame.itertuples(index=False)]
    texts = ([_text(cell) for cell in row] for row in rows)
    return [(line, row) for line, row in enumerate(texts) if any(row)]


def _sheet_records(rows: Sequence[Sequence[Any]]) -> list[Record]:
    texts = ([_text(cell) for cell in row] if row.count("") < len(row) else [] for row in rows)
    return [(line, row) for line, row in enumerate(texts, 1) if any(row)]


def _text(cell: Any) -> str:
    if isinstance(cell, float | np.floating):
        return "" if np.isnan(cell) else repr(float(cell))
    if isinstance(cell, np.ndarray | list | tuple):
        return f"[{', '.join(_text(part) or 'nan' for part in np.atleast_1d(cell))}]"
    return "" if cell is None or cell is pd.NA or cell is pd.NaT else str(cell).strip()


def _choose(
    path: Path, sheets: Mapping[str, list[Record]], responses: Sequence[str], wanted: str | None
) -> dict[str, list[Record]]:
    sheets = {name: records for name, records in sheets.items() if records}
    if not sheets:
        raise InputError(f"{path} holds no table. Save one with a row for each trial.")
    if wanted is not None:
        chosen: dict[str, list[Record]] = {}
        for pattern in [wanted] if wanted in sheets else wanted.split(","):
            names = [pattern] if pattern in sheets else []
            names = names or [name for name in sheets if cells.matches(name, pattern.strip())]
            if not names:
                raise InputError(
                    f"{path} has no table {pattern!r}. Choose among {_listed(sheets)} with --sheet."
                )
            chosen |= {name: sheets[name] for name in names}
        return chosen
    fitting = {
        name: records
        for name, records in sheets.items()
        if cells.by_number(responses)
        or any(cells.names_response(r, responses) for _, r in records[: cells.LINES_ABOVE_HEADER])
    }
    if len(fitting) > 1:
        raise InputError(
            f"{path} holds the tables {_listed(fitting)}. Choose one with --sheet, or stack "
            "several with a list or a pattern, as in --sheet 'block*'."
        )
    return dict([max((fitting or sheets).items(), key=lambda found: len(found[1]))])


def _listed(names: Mapping[str, object]) -> str:
    return ", ".join(map(repr, names))
