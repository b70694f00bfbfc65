"""The cells of an experiment's design, from the columns that a user names."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from misrecall import storage
from misrecall.errors import InputError
from misrecall.settings import VALIDITIES

log = logging.getLogger(__name__)

FEWEST_TRIALS = 50  # of a cell
MOST_CELLS, MOST_LEVELS = 48, 12  # the levels are those of all `by` columns together
MOST_DELAYS, DELAY_GROUPS = 8, 3
SECONDS = {"s": 1.0, "ms": 0.001}
SLOWEST_DELAY = 120  # seconds. Longer ones are likelier to be milliseconds
TAKEN = ("cell", "validity", "pointed", "held", "who", "parameter", "mean", "lower", "upper")


@dataclass(frozen=True)
class Design:
    """Variables of the trials. An early cue is their `pointed`, as `read_table` gives it."""

    delay: str | None = None
    delay_unit: Literal["s", "ms"] = "s"
    cue_time: Literal["before", "after"] | None = None
    position: str | None = None
    by: Sequence[str] = ()


@dataclass(frozen=True)
class Cells:
    table: pd.DataFrame  # a row for each cell, in the user's own columns and values
    levels: list[dict[str, Any]]  # the same, as keys of `Recall`

    @property
    def columns(self) -> list[str]:
        return list(self.table.columns)


def labelled(trials: xr.Dataset, design: Design) -> tuple[xr.Dataset, Cells]:
    """The trials with their `cell`, which counts from 0. They must have a `set_size`."""
    name, by = storage.origin(trials), [column for column in design.by if column != "set_size"]
    for column in filter(None, [design.delay, design.position, *by]):
        if column in TAKEN and not (column == "validity" and column in by):
            raise InputError(f"discover uses the name {column!r} itself. Rename it in {name}.")
        if column not in trials:
            raise InputError(f"{name} has no {column!r}. Read it with columns=[{column!r}].")
    table = pd.DataFrame({"set_size": trials["set_size"].to_numpy()})
    levels = table.copy()
    if design.delay and len(set(delays := _delays(trials, design))) > 1:
        table[design.delay], levels["delay"] = delays, delays * SECONDS[design.delay_unit]
    if design.cue_time or "pointed" in trials:
        table["validity"] = levels["validity"] = _validities(trials, design)
    if design.position:
        table[design.position] = levels["position"] = _positions(trials, design.position)

    contexts = []
    for column in (column for column in by if column not in table):
        values = trials[column].to_numpy()
        if len(set(values)) == 1:
            continue
        known = table.assign(level=values).groupby(list(table), observed=True)["level"]
        if known.nunique().max() == 1:
            log.info("%s follows from the rest of the design, so it is no input.", column)
        else:
            contexts.append([f"{column} {value}" for value in values])
        table[column] = values
    if contexts:
        levels["context"] = list(zip(*contexts, strict=True))

    cell = table.groupby(list(table), observed=True).ngroup().to_numpy()
    first = np.unique(cell, return_index=True)[1]
    cells = Cells(table.iloc[first].reset_index(drop=True), levels.iloc[first].to_dict("records"))
    _check_size(name, cells, np.bincount(cell), sum(len(set(each)) for each in contexts))
    variables = {column: ("trial", np.array(table[column].tolist())) for column in table}
    return trials.assign(variables | {"cell": ("trial", cell)}), cells


def by_cell(summary: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """A fit's summary with rows for every `cell`, also where formulas leave a factor out."""
    shared = [column for column in cells if column in summary]
    keys = cells[shared].astype(str).assign(cell=range(len(cells)), every=0)
    rows = summary.astype(dict.fromkeys(shared, str)).assign(every=0)
    found = keys.merge(rows, on=[*shared, "every"])[["cell", "parameter", "mean", "lower", "upper"]]
    if found.duplicated(["cell", "parameter"]).any():
        raise InputError("A --formula names a factor that the design lacks. Add it with --by.")
    if missing := sorted(set(range(len(cells))) - set(found["cell"])):
        raise InputError(
            f"The trials of {_named(cells, missing[0])} could not be fitted. Leave them out, with "
            "--where or --set-size."
        )
    return found


def _named(cells: pd.DataFrame, index: int) -> str:
    words = (f"{column} {cells[column][index]}" for column in cells)
    return ", ".join(words).replace("set_size", "set size", 1)


def _numbers(trials: xr.Dataset, column: str, option: str) -> NDArray[np.float64]:
    values = np.asarray(pd.to_numeric(trials[column].to_numpy(), errors="coerce"), float)
    for row in np.flatnonzero(~(np.isfinite(values) & (values >= 0)))[:1]:
        raise InputError(
            f"{_place(trials, row)}: {option} needs numbers from 0 up, and {column!r} holds "
            f"{trials[column][row].item()!r}. Correct it, or leave such rows out with --where."
        )
    return values


def _place(trials: xr.Dataset, row: int) -> str:
    where = (
        f"line {trials['source_line'][row].item()}" if "source_line" in trials else f"trial {row}"
    )
    return f"{storage.origin(trials)}, {where}"


def _delays(trials: xr.Dataset, design: Design) -> NDArray[np.float64]:
    """In the table's unit. Delays that were jittered are grouped."""
    assert design.delay
    if design.delay_unit not in SECONDS:
        raise InputError(f"Unknown --delay-unit {design.delay_unit!r}. Use s or ms.")
    delays = _numbers(trials, design.delay, "--delay")
    if design.delay_unit == "s" and delays.max() > SLOWEST_DELAY:
        raise InputError(
            f"{_place(trials, int(delays.argmax()))}: a delay of {delays.max():g} seconds is "
            "unlikely. If they are milliseconds, add --delay-unit ms."
        )
    if (count := len(set(delays))) <= MOST_DELAYS:
        return delays
    # Values far apart are conditions with jitter. Otherwise they are spread over one range.
    ordered = np.unique(delays)
    edges = ordered[:-1][np.diff(ordered) > np.ptp(ordered) / (2 * MOST_DELAYS)]
    if (
        not 0 < len(edges) < MOST_DELAYS
        or np.bincount(edges.searchsorted(delays)).min() < FEWEST_TRIALS
    ):
        edges = np.quantile(delays, np.arange(1, DELAY_GROUPS) / DELAY_GROUPS)
    medians = pd.Series(delays).groupby(edges.searchsorted(delays)).transform("median")
    grouped = np.array([float(f"{median:.3g}") for median in medians])
    log.warning(
        "%r has %d different delays, which were grouped around %s. To choose the groups yourself, "
        "round that column.",
        *(design.delay, count, ", ".join(f"{delay:g}" for delay in np.unique(grouped))),
    )
    return grouped


def _validities(trials: xr.Dataset, design: Design) -> pd.Categorical:
    if design.cue_time not in ("before", "after") or "pointed" not in trials:
        raise InputError(
            "An early cue needs both --cued-location COL and --cue-time, which is before or after "
            "the items."
        )
    pointed, cued = trials["pointed"].to_numpy(), trials["cued"].to_numpy()
    codes = np.select([pointed == cued, pointed < 0], [0, 1], 2)
    return pd.Categorical.from_codes(codes, pd.Index(VALIDITIES), ordered=True)


def _positions(trials: xr.Dataset, column: str) -> NDArray[np.int_]:
    """From 1, wherever the table counts from."""
    values, sizes = _numbers(trials, column, "--position"), trials["set_size"].to_numpy()
    positions = values + (values.min() == 0)
    for row in np.flatnonzero((positions > sizes) | (positions % 1 > 0))[:1]:
        raise InputError(
            f"{_place(trials, row)}: {values[row]:g} in {column!r} is no serial position among "
            f"{sizes[row]} items. Check --position and --non-targets."
        )
    return positions.astype(int)


def _check_size(name: str, cells: Cells, counts: NDArray[np.int_], levels: int) -> None:
    narrow = "Choose some with --set-size or --where COL=VALUE, or leave out a --by."
    if len(counts) > MOST_CELLS:
        factors = " × ".join(f"{cells.table[each].nunique()} of {each}" for each in cells.columns)
        raise InputError(
            f"The design of {name} has {len(counts)} cells ({factors}), and one network can be "
            f"matched in {MOST_CELLS}. {narrow}"
        )
    if levels > MOST_LEVELS:
        raise InputError(
            f"The --by columns of {name} have {levels} levels, and a network takes {MOST_LEVELS}. "
            f"For subjects, use --subject. {narrow}"
        )
    if counts.min() < FEWEST_TRIALS:
        raise InputError(
            f"{name} has {counts.min()} trials of {_named(cells.table, int(counts.argmin()))}, and "
            f"a target needs {FEWEST_TRIALS}. {narrow}"
        )
