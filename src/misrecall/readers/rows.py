"""Which rows make up a table: several files stacked, some rows chosen, and lists spread out."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from misrecall import progress
from misrecall.errors import InputError
from misrecall.readers import cells, labels
from misrecall.readers.cells import Table, matches, missing_column, number, plain

log = logging.getLogger(__name__)

MANY_FILES = 20
# As Python, JSON, NumPy, R and MATLAB print them.
BRACKETED = re.compile(r"(?:c|array)?\(?[\[(]([^\[\]()]*)[\])]\)?")
BARE = re.compile(r"[-+.\d]+(?:(?:\s*[;|]\s*|,?\s+)[-+.\d]+)+|[-+.\d]+(?:,[-+.\d]+){2,}")


def stack_files(paths: Sequence[Path], read: Callable[[Path], Table]) -> Table:
    """The column `file` holds each name without its ending, and with its folder if that differs."""
    forms = [[path.stem for path in paths], [f"{path.parent.name}/{path.name}" for path in paths]]
    names = next((form for form in forms if len(set(form)) == len(form)), list(map(str, paths)))
    tables, count = {}, 0
    with progress.counter("reading", len(paths) if len(paths) > MANY_FILES else 0) as advance:
        for name, path in zip(names, paths, strict=True):
            tables[name] = read(path)
            if (count := count + len(tables[name].rows)) > cells.MOST_ROWS:
                raise cells.too_large(path, f"brings the rows to {count:,}")
            advance(name)
    if len(paths) == 1:
        return tables[names[0]]
    return stack(tables, "file", f"{paths[0]} and {len(paths) - 1} more")


def stack(tables: dict[str, Table], column: str, path: Path | str) -> Table:
    """One table under another, matched by their columns' names, with their own in `column`."""
    first = next(iter(tables.values()))
    if len(tables) == 1:
        return first
    header = {plain(name): name for table in tables.values() for name in table.header if name}
    while column in header:
        column += "_name"
        log.warning("%s: the parts' names are in %r, since the usual name is taken.", path, column)
    rows, lines, origins, lacking = [], [], [], {}
    for name, table in tables.items():
        blank = [""] * len(table.rows)
        columns = [table.cells(column, "") if table.has(column) else blank for column in header]
        rows += [[*row, name] for row in zip(*columns, strict=True)]
        lines += table.lines
        origin = f"{table.path}, {name}" if table.path == path else str(table.path)
        origins += table.origins or [origin] * len(table.rows)
        if absent := [header[column] for column in header if not table.has(column)]:
            lacking[name] = absent
    for name, absent in list(lacking.items())[:5]:
        log.warning(
            "%s lacks columns that others have, which count as blank there: %s.",
            *(name, ", ".join(absent[:10])),
        )
    return Table(
        path,
        [*header.values(), column],
        rows,
        lines,
        first.line_word,
        origins=origins,
        skipped=sum(table.skipped for table in tables.values()),
    )


def of_trials(
    table: Table, where: Sequence[str], missing: Sequence[str]
) -> tuple[Table, dict[str, int]]:
    """As `choose`, with lists spread out, and the user's marks for a `missing` value."""
    table, left_out = choose(table, where)
    table = replace(expand_lists(table), blanks=tuple(missing))
    for mark in table.blanks:
        for pattern in filter(None, mark.rpartition("=")[0].split(",")):
            if not any(matches(name, pattern) for name in table.header):
                raise missing_column(table.path, table.header, pattern, "--missing COL=VALUE")
    return table, left_out


def choose(table: Table, where: Sequence[str]) -> tuple[Table, dict[str, int]]:
    """The rows that meet the conditions, and how many were left out, by the reason.

    Several values for one column are alternatives. All other conditions must hold together.
    """
    left_out = {}
    if repeats := table.rows.count(table.header):  # files that were joined end to end
        left_out["repeat the header"] = repeats
        table = table.only(row != table.header for row in table.rows)
    conditions: dict[tuple[str, str], list[str]] = {}
    for condition in where:
        found = re.fullmatch(r"(.+?)(!=|==?)(.*)", condition)
        if not found:
            raise InputError(
                f"Cannot read --where {condition!r}. Write it as COL=VALUE or COL!=VALUE."
            )
        conditions.setdefault((found[1].strip(), found[2][0]), []).append(found[3])
    whole, kept = table, [True] * len(table.rows)
    for (name, sign), values in conditions.items():
        column = whole.cells(name, "--where")
        keys = {cell: _key(cell) for cell in set(column)}
        for value in values:
            if _key(value) not in keys.values():
                common = ", ".join(repr(value[:40]) for value, _ in Counter(column).most_common(12))
                absent = f"{table.path}: no row has {value!r} in {name!r}, which holds {common}."
                if sign == "=":
                    raise InputError(f"{absent} Correct --where.")
                log.warning("%s Check --where.", absent)
        wanted, before = set(map(_key, values)), sum(kept)
        meets = [(keys[cell] in wanted) == (sign == "=") for cell in column]
        kept = [one and other for one, other in zip(kept, meets, strict=True)]
        reason = f"{'do not ' if sign == '=' else ''}have {name} = {' or '.join(values)}"
        left_out[reason] = before - sum(kept)
    if not any(kept):
        raise InputError(f"{table.path}: no row is left as a trial. Check --where.")
    for reason, count in left_out.items():
        log.info("%s: left out %d rows that %s.", table.path, count, reason)
    return (whole.only(kept) if conditions else whole), left_out


def on_counted_sizes(table: Table, where: Sequence[str]) -> list[str]:
    """The conditions on `set_size`, if the table has no such column and it must be counted."""
    named = [
        condition for condition in where if cells.plain(re.split("!?=", condition)[0]) == "set_size"
    ]
    return [] if table.has("set_size") else named


def choose_sizes(
    table: Table, sizes: Sequence[int], where: Sequence[str]
) -> tuple[list[int], dict[str, int]]:
    """As `choose`, for those conditions. It gives the indices of the rows."""
    counted = Table(table.path, ["set_size"], [[str(size)] for size in sizes], [*range(len(sizes))])
    chosen, left_out = choose(counted, where)
    return chosen.lines, left_out


def _key(cell: str) -> float | str:
    value = number(cell.strip())
    return labels.visible(cell).casefold() if value is None else value


def expand_lists(table: Table) -> Table:
    """A column `m` of lists of numbers becomes the columns `m_1`, `m_2` and so on."""
    header, rows = list(table.header), table.rows
    for index in reversed(range(len(header))):
        sample = [row[index] for row in rows[:: max(len(rows) // 2000, 1)]]
        if not any(
            BRACKETED.fullmatch(cell) or BARE.fullmatch(cell) for cell in set(sample) - {"[]"}
        ):
            continue
        column = [row[index] for row in rows]
        lists = _lists(column)
        width = max(map(len, lists), default=0)
        if not width or (width == 1 and _has_bracketed_negatives(column)):
            continue
        name = header[index]
        # A list of one, as PsychoPy saves a click, keeps its name.
        header[index : index + 1] = (
            [f"{name}_{k + 1}" for k in range(width)] if width > 1 else [name]
        )
        rows = [
            [*row[:index], *listed, *[""] * (width - len(listed)), *row[index + 1 :]]
            for row, listed in zip(rows, lists, strict=True)
        ]
    return replace(table, header=header, rows=rows)


def _has_bracketed_negatives(column: list[str]) -> bool:
    """Among plain numbers, a spreadsheet's (30) is -30. Read as a list, it would lose its sign."""
    distinct = set(column)
    bracketed = any(cell.startswith("(") for cell in distinct)
    return bracketed and any(number(cell) is not None for cell in distinct)


def _lists(column: list[str]) -> list[list[str]]:
    """Empty unless every cell is a short list of numbers."""
    lists = []
    for cell in column:
        cell = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", cell)
        inner = found[1] if (found := BRACKETED.fullmatch(cell)) else cell
        # Between semicolons or bars, a comma is a decimal mark.
        separator = r"\s*[;|]\s*" if re.search("[;|]", inner) else r"\s*,\s*|\s+"
        parts = [part.strip("'\"") for part in re.split(separator, inner.strip())]
        if len(parts) > cells.MOST_ITEMS or any(
            number(part) is None and part.lower() not in cells.MISSING for part in parts
        ):
            return []
        lists.append(parts)
    return lists
