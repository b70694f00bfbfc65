"""The trials and units that an analysis gets, and how their rates are prepared."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import ndimage
from sklearn.decomposition import PCA
from sklearn.impute import KNNImputer
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from misrecall import storage
from misrecall.errors import InputError
from misrecall.trials import RESPONSE_TYPES, Array, require

SILENT_RUN = 50  # trials
MOST_MISSING = 0.3
LIKELY_CORRECT, LIKELY_SWAP = 0.6, 0.4
FEWEST_CORRECT, FEWEST_SWAPS = 40, 8
TASKS = ("retro", "pro")


def usable_tasks(trials: xr.Dataset) -> tuple[list[str], list[str]]:
    """The tasks with enough swaps and correct trials to compare, and what the others lack."""
    require(trials, "activity", "event", "task", *RESPONSE_TYPES, purpose="the analysis of swaps")
    usable, lacking = [], []
    for task in TASKS:
        types = trials[list(RESPONSE_TYPES)].isel(trial=trials["task"] == task)
        swaps, correct = (
            int((types["p_swap"] > LIKELY_SWAP).sum()),
            int((types["p_correct"] > LIKELY_CORRECT).sum()),
        )
        if swaps >= FEWEST_SWAPS and correct >= FEWEST_CORRECT:
            usable.append(task)
        elif types.sizes["trial"]:
            lacking.append(
                f"The {task} task has too few swaps or trials: {swaps} likely swaps and {correct} "
                f"likely correct trials, where {FEWEST_SWAPS} and {FEWEST_CORRECT} are needed."
            )
    if not usable:
        raise InputError(f"{storage.origin(trials)}: {' '.join(lacking) or 'no two-item trials.'}")
    return usable, lacking


def silent_runs(rates: Array) -> NDArray[np.bool_]:
    """Where a unit of (trial, unit) is silent for 50 trials on end, as one is that was lost."""
    run = np.ones((min(SILENT_RUN, len(rates)), 1), bool)
    return ndimage.binary_opening(rates == 0, run)


def steady_units(rates: Array, most_silent: float = 0.0) -> Array:
    """(trial, unit) rates with silent runs as NaN, without the units that have too much of them."""
    silent = silent_runs(rates)
    rates = np.where(silent, np.nan, rates)
    enough = np.isnan(rates).mean(0) <= max(MOST_MISSING, most_silent)
    return rates[:, (silent.mean(0) <= most_silent) & enough]


def population(trials: xr.Dataset, index: int, most_silent: float = 0.0) -> tuple[NDArray, Array]:
    """The trials that have the window `index`, and the rates of the steady units on them."""
    rates = trials["activity"].isel(time=index).transpose("trial", "unit").to_numpy().astype(float)
    kept = np.flatnonzero(np.isfinite(rates).any(1))
    return kept, steady_units(rates[kept], most_silent) if len(kept) else np.empty((0, 0))


def reduction(rates: Array, variance: float) -> Pipeline:
    """Imputation if `rates` needs it, z-scoring and PCA. Fit it on the training trials alone."""
    impute = [KNNImputer(n_neighbors=5, keep_empty_features=True)] * bool(np.isnan(rates).any())
    return make_pipeline(*impute, StandardScaler(), PCA(variance, svd_solver="covariance_eigh"))


def triangles(colours: Array, knots: int) -> Array:
    """(..., knot) periodic linear splines, evenly spaced. They add up to one."""
    offset = (colours[..., None] * knots / (2 * np.pi) - np.arange(knots) + knots / 2) % knots
    return np.maximum(0, 1 - np.abs(offset - knots / 2))
