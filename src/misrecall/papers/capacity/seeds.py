"""Results that have a value for each seed."""

import xarray as xr

from misrecall import storage
from misrecall.errors import InputError


def require_seeds(data: xr.Dataset) -> xr.Dataset:
    """Refuse numbers from a release that trained one seed."""
    if not any(str(dim).endswith("seed") for dim in data.dims):
        raise InputError(
            f"{storage.origin(data)} is from an earlier release, which trained one seed. "
            "Make it again with: snakemake capacity --forcerun capacity_limits"
        )
    return data


def one_seed(data: xr.Dataset, seed: int) -> xr.Dataset:
    """That seed, or the first if it was not trained. The variable `shown` says which."""
    dims = [dim for dim in require_seeds(data).dims if str(dim).endswith("seed")]
    trained = data[dims[0]].to_numpy()
    shown = seed if seed in trained else int(trained[0])
    return data.sel(dict.fromkeys(dims, shown), drop=True).assign(shown=shown)


def spread(values: xr.DataArray, form: str = ".2f") -> str:
    """The mean over seeds, and their range."""
    mean, least, most = (float(value) for value in (values.mean(), values.min(), values.max()))
    if values.size == 1:
        return f"{mean:{form}}"
    return f"{mean:{form}} ({least:{form}} to {most:{form}})"


def by_network(values: xr.DataArray, form: str = ".2f") -> str:
    """The `spread` of each network, after its name."""
    names = values["network"].to_numpy()
    return ", ".join(f"{name} {spread(values.sel(network=name), form)}" for name in names)
