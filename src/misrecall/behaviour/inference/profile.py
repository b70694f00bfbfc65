"""One set of values for some trials by maximum likelihood, with intervals from its profile."""

from itertools import pairwise

import numpy as np
import xarray as xr

from misrecall.behaviour.design.pointwise import LEAST_DENSITY, log_total
from misrecall.behaviour.models.base import Estimate, Model
from misrecall.behaviour.models.shared import search
from misrecall.behaviour.models.shared.cells import Cell
from misrecall.errors import MisrecallError
from misrecall.trials import Array, set_sizes

START_SHIFTS = (0.0, -1.5, 1.5)  # on the links' scales, against local maxima


def held_out(model: Model, train: xr.Dataset, test: xr.Dataset) -> Array:
    """The log density of each test trial, at the values that suit the training trials."""
    if model.spans_set_sizes:
        parts = [train]
        part_of_trial = np.zeros(test.sizes["trial"], int)
    else:
        sizes, part_of_trial = np.unique(set_sizes(test), return_inverse=True)
        parts = [train.isel(trial=set_sizes(train) == size) for size in sizes]
    found = [maximise(model, part, for_prediction=True).values for part in parts]
    values = {name: np.array([one[name] for one in found])[part_of_trial] for name in found[0]}
    return log_total(model.density(test, values))


def checked(
    model: Model, trials: xr.Dataset, intervals: bool = True, ridges: bool = False
) -> Estimate:
    """As `maximise`, but it raises one of `failures.FAILURES` where the result would mean nothing.

    Intervals show any ridge. `ridges` looks for those without them, which is faster.
    """
    model.check_identified(trials)
    if model.maximise is not None:
        found = model.maximise(trials, False)
    else:
        found = _search(model, trials, intervals, ridges)
    floor = trials.sizes["trial"] * np.log(LEAST_DENSITY)
    if not floor + 1 < found.log_likelihood < np.inf:
        raise MisrecallError(
            "Its likelihood could not be computed. Check these trials, or drop them."
        )
    return found


def maximise(model: Model, trials: xr.Dataset, for_prediction: bool = False) -> Estimate:
    """One set of values for all the trials. An estimate `for_prediction` has no intervals."""
    if model.maximise is not None:
        return model.maximise(trials, for_prediction)
    return _search(model, trials, with_intervals=not for_prediction)


def _search(
    model: Model, trials: xr.Dataset, with_intervals: bool, ridges: bool = False
) -> Estimate:
    cost, parameters = _cost(model, trials), model.parameters[: model.free(trials)]
    limits = np.array([parameter.linked_limits() for parameter in parameters])
    start = np.array([parameter.start for parameter in parameters], dtype=float)
    if model.pieces is None:
        peaks = [search.climb(cost, start + shift, limits) for shift in START_SHIFTS]
    else:
        name, kinks = model.pieces(trials)
        kinked = [parameter.name for parameter in parameters].index(name)
        edges = parameters[kinked].linked(kinks)
        peaks = []
        for piece in pairwise(edges):
            limits[kinked], start[kinked] = piece, np.mean(piece)
            peaks.append(search.climb(cost, start, limits.copy()))
        limits[kinked] = edges[0], edges[-1]
    peaks = search.contenders(peaks)
    best = peaks[0]

    intervals, on_bound, on_ridge = {}, [], []
    loose = search.loose(cost, peaks, limits) if ridges and not with_intervals else []
    for index, parameter in enumerate(parameters):
        is_open = index in loose and search.reaches(cost, peaks, index, limits[index])
        if with_intervals:
            ends = search.interval(cost, peaks, index)
            is_open = bool(np.isin(ends, limits[index]).any())
            lower, upper = parameter.natural(ends)
            intervals[parameter.name] = (lower, upper)
        if np.abs(limits[index] - best.point[index]).min() < search.NEAR:
            on_bound.append(parameter.name)
        elif is_open:
            on_ridge.append(parameter.name)
    marks = [f"{name} is at the end of its range" for name in on_bound]
    marks += [
        f"{index} is on a ridge: its interval reaches the end of its range" for index in on_ridge
    ]
    values = {name: float(value) for name, value in model.values_at(best.point).items()}
    return Estimate(
        values, intervals, -best.cost, "; ".join(marks), tuple(on_bound), tuple(on_ridge)
    )


def _cost(model: Model, trials: xr.Dataset) -> search.Cost:
    """The negative log-likelihood, of parameters on their links' scales."""
    cell = Cell.of(trials, located="probe" in model.needs)

    def cost(point: Array) -> float:
        values = model.values_at(point)
        if model.cell_density is not None:
            return -log_total(model.cell_density(cell, **values)).sum()
        each = {name: np.full(len(cell), value) for name, value in values.items()}
        return -log_total(model.density(trials, each)).sum()

    return cost
