"""From spike times and a table of trials to the trials dataset (`docs/recordings.md`)."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from misrecall import circular
from misrecall.analysis.windows import EVENTS, standard_windows
from misrecall.errors import InputError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Unit:
    """One neuron or multi-unit."""

    name: str
    region: str
    times: NDArray[np.float64]  # seconds
    observed: NDArray[np.float64] | None = None  # (interval, start and stop); None for throughout


def spiking_session(
    table: pd.DataFrame,
    units: Sequence[Unit],
    path: Path,
    invalid: Sequence[tuple[float, float]] = (),
) -> xr.Dataset:
    """Rates in windows about each event. `table` is as for `behaviour`, with the events' times.

    A window that overlaps an `invalid` span, from its start to its stop, is missing for all units.
    """
    if not units:
        raise InputError(f"{path} has no units. Check which spike files are read (reader.spikes).")
    table = drop_incomplete(table, path, [*EVENTS, "response"])
    windows = standard_windows()
    centres = table[list(windows["event"].to_numpy())].to_numpy(float) + windows["time"].to_numpy()
    width = windows["width"].to_numpy()
    starts, stops = centres - width / 2, centres + width / 2

    rates = np.empty((len(units), *centres.shape), np.float32)
    for row, unit in zip(rates, units, strict=True):
        times = np.sort(unit.times)
        row[:] = (np.searchsorted(times, stops) - np.searchsorted(times, starts)) / width
        if unit.observed is not None:
            row[~_within(starts, stops, unit.observed)] = np.nan
    spoilt = np.zeros(starts.shape, bool)
    for begin, end in invalid:
        spoilt |= (starts < end) & (begin < stops)
    if spoilt.all():
        raise InputError(f"{path}: every trial lies in invalid_times. Correct that table.")
    if spoilt.any():
        rates[:, spoilt] = np.nan
        log.warning(
            "%s: %d trials overlap invalid_times, and those windows count as missing.",
            *(path.name, spoilt.any(1).sum()),
        )
    _check_clock(units, rates, stops.max(), path)
    cue_first = table["cue"] < table["stimulus"]
    return behaviour(table.assign(cue_first=cue_first)).assign(
        activity=xr.DataArray(
            rates.transpose(1, 2, 0),
            dims=("trial", "time", "unit"),
            coords={
                **windows.coords,
                "unit": [unit.name for unit in units],
                "region": ("unit", [unit.region for unit in units]),
            },
            attrs={"units": "spikes/s"},
        )
    )


def behaviour(table: pd.DataFrame) -> xr.Dataset:
    """From the columns upper, lower, upper_cued, response, cue_first and reaction_time.

    An item that was not shown is NaN. The table's index is each trial's row in its file.
    """
    report = circular.wrap(table[["upper", "lower"]])
    order = np.where(table["cue_first"], "pro", "retro")
    return xr.Dataset(
        {
            "report": (("trial", "item"), report),
            "cued": ("trial", 1 - table["upper_cued"].to_numpy().astype(int)),
            "response": ("trial", circular.wrap(table["response"])),
            "task": ("trial", np.where(np.isnan(report).any(1), "single", order)),
            "cue_order": ("trial", order),
            "reaction_time": ("trial", table["reaction_time"].to_numpy(float), {"units": "s"}),
            "row": ("trial", table.index.to_numpy()),
        },
        attrs={"period_degrees": 360},
    )


def drop_incomplete(table: pd.DataFrame, path: Path, needed: Sequence[str]) -> pd.DataFrame:
    """Refuse a cue that is not 0 or 1, and leave out trials that lack something."""
    strange = table["upper_cued"][~table["upper_cued"].isin([0, 1])].dropna()
    if len(strange):
        raise InputError(
            f"{path}: trial {strange.index[0]} (counting from 0) has the cue "
            f"{strange.iloc[0]:g}. It should be 1 where the upper item is cued, and otherwise 0."
        )
    cued = table["upper"].where(table["upper_cued"] == 1, table["lower"])
    lacks = ~np.isfinite(table[[*needed, "upper_cued"]].assign(target=cued))
    incomplete, what = lacks.any(axis=1), ", ".join(lacks.columns[lacks.any()])
    if incomplete.all():
        raise InputError(f"{path} has no complete trial. Check these fields: {what or 'all'}.")
    if incomplete.any():
        log.warning("%s: left out %d trials that lack: %s.", path.name, incomplete.sum(), what)
    return table[~incomplete]


def check_radians(angles: pd.DataFrame, path: Path) -> None:
    """Refuse colours that cannot be radians."""
    for name, largest in angles.abs().max().items():
        if largest > 4 * np.pi:
            raise InputError(f"{path}: {name} reaches {largest:g}, but should be in radians.")


def _within(starts: NDArray, stops: NDArray, intervals: NDArray) -> NDArray[np.bool_]:
    """Whether each window lies wholly in the union of the intervals."""
    if not len(intervals):
        return np.zeros(starts.shape, bool)
    begins, ends = intervals[np.argsort(intervals[:, 0])].T
    ends = np.maximum.accumulate(ends)
    after_gap = np.r_[True, begins[1:] > ends[:-1]]
    begins, ends = begins[after_gap], ends[np.r_[after_gap[1:], True]]
    index = np.searchsorted(begins, starts, side="right") - 1
    return (index >= 0) & (stops <= ends[index])


def _check_clock(units: Sequence[Unit], rates: NDArray, last_window: float, path: Path) -> None:
    last_spike = max(unit.times.max(initial=0) for unit in units)
    if not (rates > 0).any() or not last_window / 100 < last_spike < 100 * last_window:
        raise InputError(
            f"{path}: the spikes end at {last_spike:g} and the trials at {last_window:g}, or no "
            "spike falls in a trial. Both should be in seconds, on one clock."
        )
