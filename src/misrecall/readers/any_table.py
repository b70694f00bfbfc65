"""A table of any task: what was shown and what was answered, as numbers, angles or categories."""

import json
import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from misrecall import console, storage
from misrecall.analysis.coding import MOST_LEVELS, Code, Part
from misrecall.errors import InputError
from misrecall.readers import angles, labels, rows
from misrecall.readers.any_settings import AnyTable
from misrecall.readers.cells import MISSING, Table, matches, missing_column, number, plain
from misrecall.readers.table_files import Tables, open_tables
from misrecall.readers.tables import Given, given_tables, reading_attrs
from misrecall.trials import Array

log = logging.getLogger(__name__)

FEWEST_TRIALS, FEWEST_OF_A_LEVEL, MOST_COLUMNS = 200, 5, 40
MOST_CATEGORIES = {"--shown": 50, "--response": 20}
INFINITE = ("inf", "-inf", "infinity")  # as some programs mark a trial without a response
RARE = 0.02  # rarer blanks are lost trials, and more common ones a part of the design


@dataclass(frozen=True)
class Behaviour:
    """Values are (part, trial), in the table's units. Text is numbered in alphabetical order."""

    shown: Code
    responses: Code
    stimuli: Array
    answers: Array
    delays: Array | None
    delay_name: str | None
    attrs: dict[str, Any]


def read_any_table(path: Given, asked: AnyTable) -> Behaviour:
    paths = given_tables(path)
    with console.collected_warnings() as warnings:
        found = _read(paths, asked)
    found.attrs.update(reading_attrs(paths, warnings))
    return found


def _read(paths: Tables, asked: AnyTable) -> Behaviour:
    named = [*asked.shown, *asked.response, *([asked.delay] if asked.delay else [])]
    first = [name for name in named if not set(name) & set("*?[")] or ["*"]
    named += [condition.partition("=")[0].removesuffix("!") for condition in asked.where]
    table = open_tables(paths, first, named, asked.sheet, asked.encoding)
    table, left_out = rows.of_trials(table, asked.where, (*asked.missing, *INFINITE))
    shown, answered = (
        _columns(table, asked.shown, "--shown"),
        _columns(table, asked.response, "--response"),
    )
    delay = _columns(table, [asked.delay], "--delay") if asked.delay else []
    used = [*shown, *answered, *delay]
    kinds = _kinds(table, asked, shown, answered, delay)

    values, texts = {}, {}
    for name in used:
        values[name], texts[name] = _values(table, name, kinds[name])
    keep = _complete(table, values, answered, delay, {n for n in used if kinds[n] == "category"})
    if not keep.all():
        left_out["lack a value"] = int((~keep).sum())
        table, values = table.only(keep), {name: column[keep] for name, column in values.items()}
    if len(table.rows) < FEWEST_TRIALS:
        raise InputError(
            f"{table.path} has too few trials: {len(table.rows)} with a response, and learning its "
            f"behaviour takes at least {FEWEST_TRIALS}. Pool more subjects, or loosen --where."
        )
    for name, column in values.items():
        if len(pd.unique(column)) == 1:
            raise InputError(
                f"{table.path}: the column {name!r} is constant on the trials that are used. "
                "Leave it out, or check --where."
            )

    def part(name: str, option: str) -> Part:
        column = values[name]
        distinct = len(np.unique(column[np.isfinite(column)]))
        if kinds[name] == "category":
            if distinct > MOST_CATEGORIES[option]:
                raise InputError(
                    f"{table.path}: {name!r} has {distinct:,} categories, and {option} takes up to "
                    f"{MOST_CATEGORIES[option]}. If it is a measurement, take it out of "
                    "--categories, and declare any text in it with --missing."
                )
            present = np.unique(column[np.isfinite(column)])
            names = tuple(texts[name][int(k)] for k in present) if texts[name] else ()
            return _with_strays_named(table, Part.category(name, column, names), column)
        period = None
        if kinds[name] == "angle":
            scale = angles.Scale(asked.unit, asked.period)
            scale.to_circle(table, [name], column[:, None])  # refuses what contradicts the unit
            period = float(scale.turn)
        if option == "--shown":
            return Part.angle(name, column, period) if period else Part.number(name, column)
        if distinct <= MOST_LEVELS:
            log.info("%r has only %d values, so it is a choice among them.", name, distinct)
        return _with_strays_named(table, Part.of_response(name, column, period), column)

    if delay and (least := values[delay[0]].min()) < 0:
        raise InputError(
            f"{table.place(int(values[delay[0]].argmin()), delay[0])}: a delay cannot be "
            f"{least:g}. If that marks a missing value, declare it with --missing."
        )
    attrs = {
        "reader_settings": asked.model_dump_json(),
        "dropped_trials": int((~keep).sum()),
        "rows_left_out": json.dumps(left_out),
    }
    return Behaviour(
        Code(parts=tuple(part(name, "--shown") for name in shown)),
        Code(parts=tuple(part(name, "--response") for name in answered)),
        np.stack([values[name] for name in shown]),
        np.stack([values[name] for name in answered]),
        values[delay[0]] if delay else None,
        delay[0] if delay else None,
        storage.provenance("simulated" if asked.simulated else "recorded") | attrs,
    )


def _with_strays_named(table: Table, part: Part, column: Array) -> Part:
    """A slip of the keyboard makes a category of its own."""
    for level, label in zip(part.levels, part.level_names, strict=True):
        if len(trials := np.flatnonzero(column == level)) < FEWEST_OF_A_LEVEL:
            log.warning(
                "%s: %r is a category with only %d trials. If it is a slip, correct it.",
                *(table.place(int(trials[0]), part.name), label, len(trials)),
            )
    return part


def _columns(table: Table, patterns: Sequence[str], option: str) -> list[str]:
    """As the table spells them."""
    found = []
    for pattern in patterns:
        named = [name for name in table.header if plain(name) == plain(pattern)]
        named = named or [name for name in table.header if name and matches(name, pattern)]
        if not named:
            raise missing_column(table.path, table.header, pattern, option)
        found += named
    if len(found) > MOST_COLUMNS:
        raise InputError(f"{option} names {len(found)} columns, and takes up to {MOST_COLUMNS}.")
    return list(dict.fromkeys(found))


def _kinds(
    table: Table, asked: AnyTable, shown: list[str], answered: list[str], delay: list[str]
) -> dict[str, Literal["number", "angle", "category"]]:
    used = [*shown, *answered, *delay]
    for name in (name for name in used if used.count(name) > 1):
        raise InputError(f"{name!r} is named twice among --shown, --response and --delay.")
    kinds: dict[str, Any] = dict.fromkeys(used, "number")
    for kind, option, given in [
        ("angle", "--angles", asked.angles),
        ("category", "--categories", asked.categories),
    ]:
        for name in _columns(table, given, option):
            if name not in shown + answered:
                raise InputError(f"{option} names {name!r}. Add it to --shown or --response too.")
            if kinds[name] != "number":
                raise InputError(f"{name!r} is among both --angles and --categories. Choose one.")
            kinds[name] = kind
    for name in (name for name in shown + answered if kinds[name] == "number"):
        cells = {cell for cell in table.cells(name, "") if not _is_blank(table, name, cell)}
        # Many cells such as "12 ms" are numbers with a slip, and are refused as such.
        measured = len(cells) > MOST_LEVELS and any(cell[0].isdigit() for cell in cells)
        if cells and not measured and all(number(cell) is None for cell in cells):
            kinds[name] = "category"
    return kinds


def _is_blank(table: Table, name: str, cell: str) -> bool:
    # "none" is as likely to be a condition as a gap.
    return cell.lower() in MISSING - {"none"} or cell.lower() in map(str.lower, table.marks(name))


def _values(table: Table, name: str, kind: str) -> tuple[Array, list[str]]:
    """A column's numbers, and if they stand for text, the text of each."""
    cells = table.cells(name, "")
    filled = {cell for cell in set(cells) if not _is_blank(table, name, cell)}
    if kind != "category" or None not in map(number, filled):
        if kind == "number":
            labels.refuse_thousands(table, name, np.array(cells))
        return table.numbers(name, ""), []
    present = np.array([cell in filled for cell in cells])
    texts, index = np.unique(
        labels.read_conditions(table.only(present), name, ""), return_inverse=True
    )
    values = np.full(len(cells), math.nan)
    values[present] = index
    return values, texts.tolist()


def _complete(
    table: Table,
    values: dict[str, Array],
    answered: list[str],
    delay: list[str],
    categories: set[str],
) -> np.ndarray:
    """The rows to keep. A blank that stays means that a part was not shown, or not given."""
    keep = np.asarray(np.isfinite([values[name] for name in answered]).any(0))
    if keep.mean() < 0.5:
        raise _mostly_missing(table, answered[0], ~keep)
    lost = ~keep
    for name, column in values.items():
        blank = np.isnan(column)
        share = blank[keep].mean()
        others = [values[other][keep] for other in categories | set(answered) if other != name]
        by_design = 0 < share < 1 and any(_decides(other, blank[keep]) for other in others)
        if share > 0.5 and (name in delay or not by_design):
            raise _mostly_missing(table, name, blank[keep])
        if name in delay or (share < RARE and not by_design):
            lost |= blank
        elif not by_design:
            meaning = "as not given" if name in answered else "as not shown"
            log.warning(
                "%s: %r is blank on %.0f%% of the trials, and counts %s there. If those trials "
                "are faulty, leave them out with --where '%s!='.",
                *(table.path, name, 100 * share, meaning, name),
            )
    if lost.any():
        log.warning(
            "%s: dropped %d of %d trials that lack a value (the first on %s %d).",
            *(table.path, lost.sum(), len(lost), table.line_word, table.lines[lost.argmax()]),
        )
    return ~lost


def _decides(category: Array, blank: np.ndarray) -> bool:
    """Whether its level says if a cell is blank, as a count of saccades does for the second's."""
    shares = pd.Series(blank).groupby(category, dropna=False).transform("mean")
    few = len(pd.unique(category)) <= MOST_CATEGORIES["--shown"]
    return few and (shares.round() != blank).sum() < RARE * min(blank.sum(), (~blank).sum())


def _mostly_missing(table: Table, name: str, blank: np.ndarray) -> InputError:
    return InputError(
        f"{table.path}: the column {name!r} is mostly missing: it is blank on {blank.mean():.0%} "
        "of the trials. Leave it out, or choose the rows that have it with --where. If it is blank "
        "by design, also name the category that says when."
    )
