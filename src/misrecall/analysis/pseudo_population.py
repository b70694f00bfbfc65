"""Plane alignment over time in recordings, with the units of all sessions pooled (Fig. 4C).

The planes depend only on the dot products between conditions, and those add up over units. So
each session is reduced to its own, however many sessions there are.
"""

import logging
from collections.abc import Iterable
from typing import Literal

import numpy as np
import xarray as xr

from misrecall import circular, storage
from misrecall.analysis.bootstrap import resampled_means
from misrecall.analysis.overlap import code_overlap
from misrecall.analysis.planes import ACCURATE, plane_geometry
from misrecall.analysis.windows import WIDTH
from misrecall.errors import InputError
from misrecall.trials import require, response_errors, swapped

COLOUR_BINS, RESAMPLES, SEED = 4, 200, 0  # bins as in Panichello & Buschman (2021)
CUE_SECONDS = 0.3


def recorded_alignment(sessions: Iterable[xr.Dataset], region: str | None = None) -> xr.Dataset:
    """As `plane_alignment`, on retrospective trials about the cue, with a bootstrap over trials.

    Noise lowers `alignment`. `corrected` is that of `code_overlap`, which can be set beside a
    network's. Only units in `region` count, in sessions that label their regions.
    """
    rng, products, accurate, units = np.random.default_rng(SEED), [], [], 0
    for trials in sessions:
        trials = _about_cue(trials)
        if region is not None and (trials["region"] != "").any():
            trials = trials.isel(unit=trials["region"] == region)
        elif region is not None:
            logging.getLogger(__name__).warning(
                "A session has no regions, so all of its units stand in for %s.", region
            )
        means = _condition_means(trials, rng) if trials["activity"].size else None
        if means is not None:
            product = xr.DataArray(means @ means.mT, dims=("resample", "time", "row", "column"))
            products.append(product.assign_coords(time=trials["time"].to_numpy()))
            accurate.append(trials)
            units += means.shape[-1]
    if units < 3:
        raise InputError(
            f"No session has units{f' in the region {region!r}' * bool(region)} with accurate "
            "retrospective trials of every colour. Check plane_region."
        )
    total = sum(products[1:], products[0])  # over the times that all sessions have
    size, axes = np.linalg.eigh(total.to_numpy())
    points = (axes * np.sqrt(size.clip(0))[..., None, :]).reshape(
        *size.shape[:2], 2, COLOUR_BINS, -1
    )
    geometry = plane_geometry(
        xr.DataArray(points, dims=("resample", "time", "item", "colour", "unit"))
    )
    lower, upper = np.quantile(geometry["alignment"][1:], [0.025, 0.975], axis=0)
    # Delay 1 ends with the last window that holds none of the cue.
    time = total["time"].to_numpy()
    epoch = np.select([time <= -WIDTH / 2, time <= CUE_SECONDS], ["delay1", "cue"], "delay2")
    source: Literal["recorded", "simulated"] = (
        "recorded" if {part.attrs["source"] for part in accurate} == {"recorded"} else "simulated"
    )
    return (
        geometry[["alignment", "alignment_full"]]
        .isel(resample=0)
        .assign(alignment_lower=("time", lower), alignment_upper=("time", upper))
        .assign(_corrected(accurate, time))
        .assign_coords(time=time, epoch=("time", epoch))
        .assign_attrs(storage.provenance(source, seed=SEED), units=units, sessions=len(products))
    )


def corrected_alignment(trials: xr.Dataset) -> xr.DataArray:
    """`corrected` alone, of one session or of a network `as_recording`."""
    time = (trials := _about_cue(trials))["time"].to_numpy()
    return xr.Dataset(_corrected([trials], time), {"time": time})["corrected"]


def _corrected(sessions: list[xr.Dataset], time: np.ndarray) -> dict[str, tuple[str, np.ndarray]]:
    """NaN where the sessions have too few trials to cross-validate."""
    ends = ("", "_lower", "_upper")
    try:
        found = code_overlap([part.sel(time=time) for part in sessions], when_cued=True)
    except InputError as error:
        logging.getLogger(__name__).warning("No noise-corrected alignment: %s", error)
        return {f"corrected{end}": ("time", np.full(len(time), np.nan)) for end in ends}
    return {f"corrected{end}": ("time", found[f"alignment{end}"].to_numpy()) for end in ends}


def _about_cue(trials: xr.Dataset) -> xr.Dataset:
    """The accurate retrospective trials, in the windows about the cue."""
    require(trials, "activity", "event", "task", "report", purpose="plane alignment")
    about_cue = (trials["event"] == "cue") & (trials["width"] == WIDTH)
    trials = trials.isel(trial=trials["task"] == "retro", time=about_cue)
    if not trials.sizes["trial"]:
        return trials
    if trials["response"].isnull().any():
        return trials.isel(trial=trials["p_correct"] > 0.5)
    return trials.isel(trial=(np.abs(response_errors(trials)[0]) <= ACCURATE) & ~swapped(trials))


def _condition_means(trials: xr.Dataset, rng: np.random.Generator) -> np.ndarray | None:
    """(resample, time, condition, unit) about each unit's mean, or None if a condition is empty."""
    colour = circular.wrap(trials["report"].isel(item=trials["cued"]) + 1e-6) + np.pi
    condition = COLOUR_BINS * trials["cued"].to_numpy() + colour // (2 * np.pi / COLOUR_BINS)
    activity, means = trials["activity"].transpose("trial", "time", "unit").to_numpy(), []
    for index in range(2 * COLOUR_BINS):
        in_condition = activity[condition == index]
        if not len(in_condition):
            return None
        means.append(resampled_means(in_condition, RESAMPLES, rng))
    stacked = np.stack(means, 2)
    stacked = stacked[..., np.isfinite(stacked).all((0, 1, 2))]
    return stacked - stacked.mean(2, keepdims=True)
