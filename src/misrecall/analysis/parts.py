"""Keeps unlike results in one flat dataset, under prefixes."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

Figures = dict[str, xr.Dataset]  # the numbers of some figures, by their names


def named(prefix: str, data: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """Every name in `data` with a prefix, so that unlike results can share a dataset."""
    data = data.reset_coords(drop=True)
    names = {name: f"{prefix}_{name}" for name in data.dims}
    if isinstance(data, xr.DataArray):
        return data.rename(names).to_dataset(name=prefix)
    return data.rename(names | {name: f"{prefix}_{name}" for name in data}).drop_attrs(deep=False)


def together(parts: Mapping[str, xr.Dataset | xr.DataArray], **plain: Any) -> xr.Dataset:
    """One dataset of `named` parts. `part` takes one out again."""
    return xr.merge([named(prefix, part) for prefix, part in parts.items()]).assign(plain)


def part(data: xr.Dataset, prefix: str) -> xr.Dataset:
    """One of the parts that were put `together`, under its own names."""
    start = f"{prefix}_"
    chosen = data[[name for name in data if name == prefix or str(name).startswith(start)]]
    names = {*chosen.variables, *chosen.dims} - {prefix}
    return chosen.rename({name: str(name).removeprefix(start) for name in names})
