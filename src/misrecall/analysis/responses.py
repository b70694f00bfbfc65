"""How responses fall about the items, with no model fitted."""

import numpy as np
import xarray as xr

from misrecall import storage
from misrecall.trials import response_errors, swapped

STRAY = np.pi / 8


def response_statistics(trials: xr.Dataset) -> xr.Dataset:
    """Three counts that show whether a network's responses sit on its target's modes.

    `swap_rate`: the share of responses nearer to another item than to the cued one.
    `sd`: the root mean square distance to the nearest item, in radians.
    `stray_rate`: the share of responses over π/8 from every item.
    """
    nearest = np.nanmin(np.abs(np.column_stack(response_errors(trials))), axis=1)
    return xr.Dataset(
        {
            "swap_rate": swapped(trials).mean(),
            "sd": ((), np.sqrt(np.mean(nearest**2)), {"units": "rad"}),
            "stray_rate": (nearest > STRAY).mean(),
            "trials": len(nearest),
        },
        attrs=storage.derived_from(trials),
    )
