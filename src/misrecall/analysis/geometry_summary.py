"""One network's geometry, as the few numbers that claims are judged on."""

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from misrecall.analysis.planes import last_step

MOMENTS = ("before_cue", "cue_offset", "delay2")
# When planes count as aligning: our reading of the words and curves of Radmard et al.
APART, ALIGNED, RISE = 0.5, 0.8, 0.3
RISES = f"at cue offset at least {ALIGNED}, and {RISE} above the end of delay 1"
HOLDS = f"mean over delay 2 at least {ALIGNED}"
COURSE = "Alignment before the cue → at cue offset → over delay 2"


def rises(runs: pd.DataFrame) -> pd.Series:
    return (runs["cue_offset"] >= ALIGNED) & (runs["cue_offset"] >= runs["before_cue"] + RISE)


def holds(runs: pd.DataFrame) -> pd.Series:
    return runs["delay2"] >= ALIGNED


def summarise_planes(planes: xr.Dataset) -> dict[str, float]:
    """Of `planes.nc`, or of `layout_planes.nc`, whose layouts are averaged."""
    found = {}
    for suffix in ("", "_full", "_authors"):
        if (measure := f"alignment{suffix}") not in planes:
            continue
        before, offset = (last_step(planes, epoch)[measure] for epoch in ("delay1", "cue"))
        delay2 = planes[measure].isel(time=planes["epoch"] == "delay2")
        for moment, values in zip(MOMENTS, (before, offset, delay2), strict=True):
            found[moment + suffix] = float(values.mean(skipna=False)) if values.size else np.nan

    if "swap_gap" in planes and planes["swap_gap"].notnull().any():
        gap, shuffled = planes["swap_gap"].mean(), planes["shuffled_gap"]
        as_large = shuffled.mean(planes["swap_gap"].dims) >= gap
        found |= {"swap_gap": float(gap), "swap_gap_p": _share_with_itself(as_large)}
    if "distance" in planes.dims:
        before = last_step(planes, "delay1")["alignment_authors"]
        if "swap_rate" in planes and planes["swap_rate"].std() > 0:
            found |= _within_distances(before, planes["swap_rate"])
    return found


def _within_distances(alignment: xr.DataArray, swaps: xr.DataArray) -> dict[str, float]:
    """The rank correlation over rotations, pooled over distances, which would confound it.

    Neighbouring rotations are alike, so the swap rates are turned round, and not shuffled.
    """
    ranks = [values.transpose("distance", "rotation").to_numpy() for values in (alignment, swaps)]
    x, y = (scipy.stats.rankdata(rank, axis=1) for rank in ranks)
    if not (x.std() > 0 and y.std() > 0):
        return {}
    turned = [
        np.corrcoef(x.ravel(), np.roll(y, turn, 1).ravel())[0, 1] for turn in range(x.shape[1])
    ]
    return {"layout_rho": float(turned[0]), "layout_p": float(np.mean(turned >= turned[0]))}


def _share_with_itself(shuffles: xr.DataArray) -> float:
    """A permutation test's p, which counts the observed value too."""
    return float((1 + shuffles.sum()) / (1 + shuffles.size))
