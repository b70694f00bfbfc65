"""Plane alignment by the items' locations, and the shape of its time course (Figs. 4D and 8)."""

from itertools import product

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import optimize, special

from misrecall import storage
from misrecall.analysis.planes import plane_alignment
from misrecall.analysis.stacking import over_groups
from misrecall.papers.radmard.precursors import alignment_before_swaps
from misrecall.settings import PlaneSettings
from misrecall.trials import require

Array = NDArray[np.float64]


def alignment_by_layout(trials: xr.Dataset, settings: PlaneSettings) -> xr.Dataset:
    """`plane_alignment` and `alignment_before_swaps` at each `distance` and `rotation`."""
    require(trials, "distance", "rotation", purpose="alignment by layout")
    planes = over_groups(
        trials,
        ["distance", "rotation"],
        lambda t: plane_alignment(t, settings, resamples=0).assign(alignment_before_swaps(t)),
    )
    return planes.assign_attrs(storage.derived_from(trials, settings))


def fit_sigmoid(alignment: xr.DataArray) -> xr.Dataset:
    """Least-squares fits of a flat line and of a four-parameter sigmoid to one time course."""
    time, values = alignment["time"].to_numpy(), alignment.to_numpy()

    def curve(shape: Array) -> Array:
        """Given the midpoint and the log slope, the offset and the height follow linearly."""
        rise = special.expit(np.exp(shape[1]) * (time - shape[0]))
        design = np.column_stack([np.ones_like(time), rise])
        return design @ np.linalg.lstsq(design, values, rcond=1e-8)[0]

    sigmoid = np.full_like(values, np.nan)
    if np.isfinite(values).all():
        starts = [np.array(start) for start in product(time[::2], np.log([1, 4, 16, 64]))]
        start = min(starts, key=lambda shape: np.square(curve(shape) - values).sum())
        bounds = ([time[0] - 1, -2], [time[-1] + 1, 6])
        sigmoid = curve(optimize.least_squares(lambda s: curve(s) - values, start, bounds=bounds).x)
    flat_error, sigmoid_error = values.var(), np.mean((sigmoid - values) ** 2)
    return xr.Dataset(
        {
            "alignment": alignment,
            "sigmoid": ("time", sigmoid),
            "flat": values.mean(),
            "flat_mse": flat_error,
            "sigmoid_mse": sigmoid_error,
            "improvement": flat_error - sigmoid_error,
        }
    )
