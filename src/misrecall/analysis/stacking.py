"""Gathers several results into one dataset."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr


def stack(parts: Mapping[Any, xr.Dataset], dim: str) -> xr.Dataset:
    """Join along a new dimension, labelled by the keys. Only shared attributes are kept."""
    joined = xr.concat(
        list(parts.values()),
        dim,
        data_vars="all",
        coords="minimal",
        compat="equals",
        join="exact",
        combine_attrs="drop_conflicts",
    )
    return joined.assign_coords({dim: list(parts)})


def over_groups(
    trials: xr.Dataset, names: Sequence[str], analyse: Callable[[xr.Dataset], xr.Dataset]
) -> xr.Dataset:
    """Analyse each combination of the variables `names`, which become dimensions."""
    if not names:
        return analyse(trials)
    values = trials[names[0]].to_numpy()
    parts = {
        value: over_groups(trials.isel(trial=values == value), names[1:], analyse)
        for value in np.unique(values)
    }
    return stack(parts, names[0])
