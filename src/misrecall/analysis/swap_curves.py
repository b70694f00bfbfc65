"""A feature-cued network's swaps against the function that it was trained on."""

import xarray as xr

from misrecall.analysis.behaviour import LARGEST_SD
from misrecall.analysis.responses import response_statistics, swaps_by_distance
from misrecall.behaviour.swap_function import swap_band
from misrecall.behaviour.swap_shapes import swap_probability
from misrecall.settings import FeatureCuedSettings
from misrecall.stan import diagnostics

BIN_TOLERANCE = 0.02


def describe_swaps(trials: xr.Dataset, fit: xr.DataTree, task: FeatureCuedSettings) -> xr.Dataset:
    """The fitted band beside the `target`, counts in four bins, and whether it was `met`."""
    band, bins = swap_band(fit).sel(set_size=2, drop=True), swaps_by_distance(trials, task)
    counts = response_statistics(trials)
    met = abs(bins["swap_rate"] - bins["target"]).max() <= BIN_TOLERANCE
    found = diagnostics.problems(fit["diagnostics"].to_dataset())
    return band.assign(counts).assign(
        target=("distance", swap_probability(task, band["distance"])),
        bin_rate=bins["swap_rate"],
        bin_target=bins["target"],
        met=met & (counts["sd"] <= LARGEST_SD),
        warning="; ".join(found),
    )
