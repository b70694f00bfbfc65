"""Tuning curves: their peaks and widths, their information, and their spread over items."""

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline

from misrecall.trials import cued_and_others, require, set_sizes

POINTS = 1000


def describe_tuning(curves: xr.DataArray, period: float = 180.0) -> xr.Dataset:
    """Each curve's `preferred` stimulus and its `width` at half height, from a periodic spline.

    `stimulus` runs from 0 up to the `period`.
    """
    curves = curves.transpose("stimulus", ...)
    values, grid = curves.to_numpy().astype(float), period * np.arange(POINTS) / POINTS
    closed = np.r_[curves["stimulus"], period], np.concatenate([values, values[:1]])
    fine = CubicSpline(*closed, bc_type="periodic")(grid)
    above = fine - (fine.max(0) + fine.min(0)) / 2
    after = np.roll(above, -1, 0)
    # The share of each small interval that lies above half height.
    share = (above.clip(0) + after.clip(0)) / np.maximum(np.abs(above) + np.abs(after), 1e-300)
    rest = curves.isel(stimulus=0, drop=True)
    found = {"preferred": grid[fine.argmax(0)], "width": period * share.mean(0)}
    return xr.Dataset({name: (rest.dims, values) for name, values in found.items()}, rest.coords)


def fisher_information(trials: xr.Dataset) -> xr.DataArray:
    """Σ slope² / variance over units, per squared degree, between neighbouring targets.

    Correlations between units are ignored, as in eq. 17 of Yang et al.
    """
    require(trials, "activity", purpose="Fisher information")
    period = trials.attrs.get("period_degrees", 360)
    target = (cued_and_others(trials, "report")[0] * period / (2 * np.pi)).round(6) % period
    groups = trials["activity"].assign_coords(target=("trial", target)).groupby("target")
    mean, variance = groups.mean(), groups.var(ddof=1)
    gaps = (mean["target"].roll(target=-1) - mean["target"]) % period
    pooled = (variance + variance.roll(target=-1)) / 2
    each = ((mean.roll(target=-1) - mean) / gaps) ** 2 / pooled.where(pooled > 0)
    return each.sum("unit").assign_coords(target=mean["target"] + gaps / 2)


def selectivity(trials: xr.Dataset, epoch: str) -> xr.Dataset:
    """On single-item trials: each unit's `vector_strength` for each item, and its `participation`.

    That ratio (eqs. 4.5 and 4.6 of Dong) is 1 for a unit that is tuned to every item alike.
    """
    require(trials, "activity", "epoch", "report", purpose="selectivity")
    single = trials.isel(trial=set_sizes(trials) == 1, time=trials["epoch"] == epoch)
    rates, angles = single["activity"].mean("time"), single["report"]
    resultant = xr.dot(rates, np.exp(1j * angles.fillna(0)) * angles.notnull(), dim="trial")
    strength = np.abs(resultant) / xr.dot(rates, angles.notnull(), dim="trial")
    ratio = strength.sum("item") ** 2 / (strength.sizes["item"] * (strength**2).sum("item"))
    return xr.Dataset({"vector_strength": strength, "participation": ratio})


def normalisation_weights(
    first: xr.DataArray, second: xr.DataArray, both: xr.DataArray
) -> xr.DataArray:
    """Eq. 4.4 of Dong: each trial's (trial, unit) response to a pair, from those to its items."""
    design = np.stack([first.to_numpy(), second.to_numpy()], 2).astype(float)
    weights = np.linalg.pinv(design) @ both.to_numpy()[..., None]
    return xr.DataArray(weights[..., 0], dims=("pair", "member"))
