"""Whether a network does what it was trained to do. If not, its geometry gets no verdict."""

import xarray as xr

from misrecall.papers.radmard.behaviour import LARGEST_SD, index_misses
from misrecall.papers.radmard.responses import response_statistics, swaps_by_distance
from misrecall.settings import FeatureCuedSettings, IndexCuedSettings

BIN_TOLERANCE = 0.02
FEATURE_TEST = (
    f"swap rate within {BIN_TOLERANCE} of its target in each of four distance bins; "
    f"SD at most {LARGEST_SD} rad"
)


def check_target(
    trials: xr.Dataset,
    task: IndexCuedSettings | FeatureCuedSettings,
    behaviour: xr.Dataset | None = None,
) -> xr.Dataset:
    """The response statistics, and what was `missed` in words.

    A target with guesses or a κ is judged on the mixture fit in `behaviour`.
    """
    counts = response_statistics(trials)
    if isinstance(task, IndexCuedSettings):
        return counts.assign(missed="; ".join(index_misses(behaviour or counts, task)))
    bins = swaps_by_distance(trials, task)
    found = [
        f"swap rate {rate:.3f} for a target of {target:.3f} in distance bin {number}"
        for number, (rate, target) in enumerate(bins.to_dataarray().to_numpy().T, 1)
        if not abs(rate - target) <= BIN_TOLERANCE
    ]
    if not counts["sd"] <= LARGEST_SD:
        found.append(f"SD {counts['sd']:.3f} rad, over {LARGEST_SD}")
    return counts.assign(
        missed="; ".join(found), bin_rate=bins["swap_rate"], bin_target=bins["target"]
    )
