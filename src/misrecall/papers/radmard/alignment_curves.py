"""Plane alignment by the items' locations, and the shape of its time course (Figs. 4D and 8)."""

from collections.abc import Iterable
from itertools import product

import numpy as np
import xarray as xr
from scipy import optimize, special

from misrecall.analysis.planes import plane_alignment
from misrecall.analysis.stacking import stack
from misrecall.papers.radmard.authors_measure import as_drawn, authors_planes
from misrecall.papers.radmard.precursors import alignment_before_swaps
from misrecall.settings import PlaneSettings
from misrecall.trials import Array


def network_planes(
    trials: xr.Dataset, on_grid: xr.Dataset, settings: PlaneSettings, resamples: int = 200
) -> xr.Dataset:
    """Our `plane_alignment` and `alignment_before_swaps`, and `authors_planes` of their grid."""
    planes = plane_alignment(trials, settings, resamples=resamples)
    return planes.assign(authors_planes(on_grid)).assign(alignment_before_swaps(trials))


def alignment_by_layout(layouts: Iterable[xr.Dataset], settings: PlaneSettings) -> xr.Dataset:
    """`network_planes` at each `distance` and `rotation`. Only one's trials are held at a time."""
    found: dict[float, dict[float, xr.Dataset]] = {}
    for trials in layouts:
        distance, rotation = (trials[name][0].item() for name in ("distance", "rotation"))
        planes = network_planes(trials, trials, settings, resamples=0)
        found.setdefault(distance, {})[rotation] = planes.assign(trials_seed=trials.attrs["seed"])
    return stack({key: stack(turned, "rotation") for key, turned in found.items()}, "distance")


def table1_fit(layout_planes: xr.Dataset, measure: str = "alignment_authors") -> xr.Dataset:
    """`fit_sigmoid` to the mean over layouts, on the steps that the authors fit it to."""
    drawn = as_drawn(layout_planes[[measure]])
    return fit_sigmoid(drawn[measure].mean(["distance", "rotation"], skipna=False))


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
