"""Gathers the results of several runs into one dataset."""

from collections.abc import Mapping
from typing import Any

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
