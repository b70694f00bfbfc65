"""The cross-validated projection (eq. 18), and the distances between the three representations.

A ridge regression on likely correct trials predicts each held-out trial's nominal activity and
its alternatives. The trial is then placed on the line between two of them, from 0 to 1.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from sklearn.linear_model import ridge_regression
from sklearn.model_selection import KFold

from misrecall import circular, progress
from misrecall.analysis.mechanisms.population import (
    FEWEST_CORRECT,
    Array,
    population,
    reduction,
    triangles,
)
from misrecall.analysis.mechanisms.settings import ValidationSettings

LIKELY, LEAST_GAP = 0.3, np.pi / 4
KNOTS, PENALTY, VARIANCE_KEPT = 4, 1.0, 0.99
# From which representation to which. The first axis ignores the cue, so it serves before it.
AXES = {
    "misbound": ("stored", "misbound"),
    "colours": ("nominal", "colours"),
    "cue": ("nominal", "cue"),
    "colours_to_cue": ("colours", "cue"),
}
SIMILAR, GEOMETRY_FOLDS, GEOMETRY_REPEATS = np.pi / 8, 5, 10


def projection(trials: xr.Dataset, settings: ValidationSettings) -> xr.DataArray:
    """One task's mean position of correct and of swap trials, as (time, axis, response_type)."""
    means = []
    with progress.counter("projection", trials.sizes["time"]) as advance:
        for index in range(trials.sizes["time"]):
            means.append(project_window(trials, index, settings))
            advance("windows")
    coords = {"axis": list(AXES), "response_type": ["correct", "swap"]}
    return xr.DataArray(means, trials["time"].coords, ("time", *coords)).assign_coords(coords)


def project_window(trials: xr.Dataset, index: int, settings: ValidationSettings) -> Array:
    """As `projection`, in one window. It is NaN where trials or units are too few."""
    correct, swaps = positions(trials, index, settings)
    if not len(swaps):
        return np.full((len(AXES), 2), np.nan)
    return np.column_stack([correct.mean(0), swaps.mean(0)])


def positions(trials: xr.Dataset, index: int, settings: ValidationSettings) -> tuple[Array, Array]:
    """Of each correct trial and each swap, as (trial, axis). Empty if there are too few."""
    rates, states, correct, swap = _prepare(trials, index)
    if len(correct) < FEWEST_CORRECT / 2 or not len(swap) or not rates.shape[1]:
        return np.empty((0, len(AXES))), np.empty((0, len(AXES)))
    held_out, swaps = [], []
    for train, test in _folds(correct, min(settings.folds, len(correct)), settings.seed):
        activity, predicted = _predict(rates, states, train, np.r_[test, swap])
        along = []
        for start, end in AXES.values():
            line = predicted[end] - predicted[start]
            along.append(((activity - predicted[start]) * line).sum(1) / (line**2).sum(1))
        held_out.append(np.transpose(along)[: len(test)])
        swaps.append(np.transpose(along)[len(test) :])
    return np.concatenate(held_out), np.mean(swaps, 0)


def distances(trials: xr.Dataset, index: int, settings: ValidationSettings) -> xr.DataArray:
    """The squared distance along each axis after the cue, without the bias that noise gives.

    It pairs held-out correct trials, one of which has the other's alternative as its stimulus, and
    multiplies their difference by the predicted one. Units are SDs of a neuron's rate.
    """
    rates, states, correct, _ = _prepare(trials, index)
    products: dict[str, list[float]] = {axis: [] for axis in list(AXES)[1:]}
    for repeat in range(GEOMETRY_REPEATS * (len(correct) >= FEWEST_CORRECT / 2 and rates.size > 0)):
        for train, test in _folds(correct, GEOMETRY_FOLDS, settings.seed + repeat):
            activity, predicted = _predict(rates, states, train, test)
            actual = states["nominal"][test]
            # Each axis exchanges the roles, flips the cue, or does both.
            moves = {"colours": [1, 0, 2], "cue": [1, 0, 2], "colours_to_cue": [0, 1, 2]}
            for axis, order in moves.items():
                wanted = actual[:, order] * [1, 1, 1 if axis == "colours" else -1]
                close = np.abs(circular.wrap(wanted[:, None] - actual)) < SIMILAR
                one, other = np.nonzero(close.all(2))
                expected = predicted["nominal"][one] - predicted["nominal"][other]
                products[axis] += list(((activity[one] - activity[other]) * expected).sum(1))
    means = [np.mean(values) if values else np.nan for values in products.values()]
    return xr.DataArray(means, {"side": list(products)})


def _prepare(trials: xr.Dataset, index: int) -> tuple[Array, dict[str, Array], NDArray, NDArray]:
    """Rates, each representation's (colour, colour, cue), and the correct trials and swaps."""
    kept, rates = population(trials, index)
    colours = trials["report"].transpose("trial", "item").to_numpy()[kept]
    cue = 1.0 - 2 * trials["cued"].to_numpy()[kept, None]
    roles = np.where(cue > 0, colours, colours[:, ::-1])
    states = {
        "stored": np.hstack([colours, 0 * cue]),
        "misbound": np.hstack([colours[:, ::-1], 0 * cue]),
        "nominal": np.hstack([roles, cue]),
        "colours": np.hstack([roles[:, ::-1], cue]),
        "cue": np.hstack([roles[:, ::-1], -cue]),
    }
    apart = np.abs(circular.wrap(colours[:, 0] - colours[:, 1])) >= LEAST_GAP - 1e-6
    correct, swap = (trials[name].to_numpy()[kept] > LIKELY for name in ("p_correct", "p_swap"))
    either = apart & (correct != swap)
    return rates, states, np.flatnonzero(either & correct), np.flatnonzero(either & swap)


def _folds(trials: NDArray, folds: int, seed: int) -> Iterator[tuple[NDArray, NDArray]]:
    for train, test in KFold(folds, shuffle=True, random_state=seed).split(trials):
        yield trials[train], trials[test]


def _predict(
    rates: Array, states: dict[str, Array], train: NDArray, judged: NDArray
) -> tuple[Array, dict[str, Array]]:
    """The judged trials' reduced activity and predictions, all fitted on the training trials."""

    def design(state: Array) -> Array:
        return np.hstack([triangles(state[:, :2], KNOTS).reshape(len(state), -1), state[:, 2:]])

    reducer = reduction(rates, VARIANCE_KEPT)
    scores, predicted = reducer.fit_transform(rates[train]), {}
    for fitted, *others in [("stored", "misbound"), ("nominal", "colours", "cue")]:
        # The scores have zero mean, so centring the predictors stands for an intercept.
        known = design(states[fitted][train])
        weights = ridge_regression(known - known.mean(0), scores, PENALTY, check_input=False)
        for name in (fitted, *others):
            centred = design(states[name][judged]) - known.mean(0)
            predicted[name] = centred @ weights.reshape(scores.shape[1], -1).T
    return reducer.transform(rates[judged]), predicted
