"""The outputs of trials that repeat one pair of colours."""

import xarray as xr

from misrecall import storage
from misrecall.analysis.stacking import over_groups
from misrecall.analysis.subspaces import output
from misrecall.trials import probe_distances, swapped


def describe_samples(trials: xr.Dataset) -> xr.Dataset:
    """For each `condition`: the output over time, the two `items` and the share of swaps."""

    def describe(same: xr.Dataset) -> xr.Dataset:
        return xr.Dataset(
            {
                "trajectory": output(same),
                "items": same["report"].isel(trial=0),
                "probe_distance": probe_distances(same)[0, 0],
                "swap_rate": swapped(same).mean(),
            }
        )

    return over_groups(trials, ["condition"], describe).assign_attrs(storage.derived_from(trials))
