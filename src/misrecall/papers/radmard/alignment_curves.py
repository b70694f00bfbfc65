"""Plane alignment by the items' locations, and the shape of its time course (Figs. 4D and 8)."""

from itertools import product

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import optimize, special

from misrecall import storage
from misrecall.analysis.planes import plane_alignment
from misrecall.analysis.stacking import over_groups, stack
from misrecall.papers.radmard.authors_measure import authors_alignment
from misrecall.papers.radmard.precursors import alignment_before_swaps
from misrecall.settings import PlaneSettings
from misrecall.trials import require

Array = NDArray[np.float64]


def network_planes(trials: xr.Dataset, settings: PlaneSettings, resamples: int = 200) -> xr.Dataset:
    """Our `plane_alignment`, the authors' as `alignment_authors`, and `alignment_before_swaps`."""
    planes = plane_alignment(trials, settings, resamples=resamples)
    planes["alignment_authors"] = authors_alignment(trials)
    return planes.assign(alignment_before_swaps(trials))


def alignment_by_layout(trials: xr.Dataset, settings: PlaneSettings) -> xr.Dataset:
    """`network_planes` at each `distance` and `rotation`."""
    require(trials, "distance", "rotation", purpose="alignment by layout")
    planes = over_groups(
        trials, ["distance", "rotation"], lambda own: network_planes(own, settings, resamples=0)
    )
    return planes.assign_attrs(storage.derived_from(trials, settings))


def table1_fit(layout_planes: xr.Dataset, measure: str = "alignment_authors") -> xr.Dataset:
    """`fit_sigmoid` to the mean over layouts, from the start of delay 1, as the authors fit it."""
    mean = layout_planes[measure].mean(["distance", "rotation"], skipna=False)
    return fit_sigmoid(mean.isel(time=~mean["epoch"].isin(["prestimulus", "stimulus"])))


def table1_fits(layout_planes: xr.Dataset, measure: str = "alignment_authors") -> xr.Dataset:
    """`table1_fit` of each `network` and `seed`."""
    fits = {}
    for name in layout_planes["network"].to_numpy():
        runs = layout_planes.sel(network=name, drop=True)
        seeds = runs["seed"].to_numpy()
        by_seed = {seed: table1_fit(runs.sel(seed=seed, drop=True), measure) for seed in seeds}
        fits[name] = stack(by_seed, "seed")
    return stack(fits, "network")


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
