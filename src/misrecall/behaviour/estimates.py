"""Any model by maximum likelihood, with intervals from the profile likelihood."""

import logging
from collections.abc import Iterator, Sequence
from itertools import pairwise, repeat

import numpy as np
import pandas as pd
import xarray as xr

from misrecall import storage
from misrecall.behaviour import search
from misrecall.behaviour.cells import Cell
from misrecall.behaviour.failures import fit_each
from misrecall.behaviour.groups import (
    check_group,
    group_index,
    group_name,
    group_rows,
    label_coordinates,
)
from misrecall.behaviour.limits import BOUND, RIDGE, count
from misrecall.behaviour.model import DRAWS, Array, Estimate, Fitted, Model, Request, Values
from misrecall.behaviour.pointwise import LEAST_DENSITY, log_total
from misrecall.errors import MisrecallError
from misrecall.trials import set_sizes

log = logging.getLogger(__name__)

RESAMPLES = 2000
START_SHIFTS = (0.0, -1.5, 1.5)  # on the links' scales, against local maxima
FARTHEST = 30.0  # on a link's scale, in place of no limit
NO_INTERVAL = (np.nan, np.nan)


def fit(model: Model, trials: xr.Dataset, request: Request) -> Fitted:
    """With subjects, each is fitted apart, and the summary gives their mean."""
    by, seed = list(request.by), request.sampler.seed
    for labels, rows in group_rows(trials, by).items():
        model.check_identified(trials.isel(trial=rows), group_name(by, labels))
        check_group(group_name(by, labels), trials.isel(trial=rows), model.spans_set_sizes)

    keys = [*by, "subject"] if request.subjects else by
    cells = group_rows(trials, keys)
    maxima, failures = fit_each(
        cells, keys, lambda rows, _: checked(model, trials.isel(trial=rows)), "maximum likelihood"
    )
    found, table = [], []
    for labels, rows in cells.items():
        name = group_name(keys, labels)
        estimate = _failure(model, failures[name]) if name in failures else maxima[labels]
        if estimate.warning and name not in failures:
            log.warning("DO NOT TRUST the fit of %s: %s.", name, estimate.warning)
        found.append(estimate)
        table += _rows(estimate, dict(zip(keys, labels, strict=True)), len(rows))

    group = group_index(trials, keys)
    fitted = np.isfinite([own.log_likelihood for own in found])[group]
    each = pd.DataFrame(table)
    tables = {"summary": each}
    if request.subjects:
        tables = {"summary": over_subjects(each, by, seed), "summary_by_subject": each}
    stored = _as_dataset(found).assign_coords(label_coordinates(keys, list(cells)))
    stored.attrs = storage.derived_from(trials, seed=seed)
    values = _on_each_trial(found, group[fitted])

    def draws(times: int = DRAWS) -> Iterator[Values]:
        return repeat(values, times)

    return Fitted(trials.isel(trial=fitted), by, tables, xr.DataTree(stored), draws, failures)


def held_out(model: Model, train: xr.Dataset, test: xr.Dataset) -> Array:
    """The log density of each test trial, at the values that suit the training trials."""
    if model.spans_set_sizes:
        parts = [train]
        part_of_trial = np.zeros(test.sizes["trial"], int)
    else:
        sizes, part_of_trial = np.unique(set_sizes(test), return_inverse=True)
        parts = [train.isel(trial=set_sizes(train) == size) for size in sizes]
    found = [maximise(model, part, for_prediction=True) for part in parts]
    return log_total(model.density(test, _on_each_trial(found, part_of_trial)))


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


def doubts(each: pd.DataFrame) -> str:
    """The warning of a row that sums up these rows, one for each subject."""
    failed = each["log_likelihood"].isna()
    counts = {
        "are doubtful": ((each["warning"] != "") & ~failed).sum(),
        "failed, and are left out": failed.sum(),
    }
    return "; ".join(f"{n} of the subjects' fits {what}" for what, n in counts.items() if n)


def _search(
    model: Model, trials: xr.Dataset, with_intervals: bool, ridges: bool = False
) -> Estimate:
    cost, parameters = _cost(model, trials), model.parameters[: model.free(trials)]
    limits = np.clip([own.linked_limits() for own in parameters], -FARTHEST, FARTHEST)
    start = np.array([own.start for own in parameters], dtype=float)
    if model.pieces is None:
        peaks = [search.climb(cost, start + shift, limits) for shift in START_SHIFTS]
    else:
        name, kinks = model.pieces(trials)
        kinked = [own.name for own in parameters].index(name)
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
    marks += [f"{own} is on a ridge: its interval reaches the end of its range" for own in on_ridge]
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


def _failure(model: Model, reason: str) -> Estimate:
    names = model.values_at(np.zeros(len(model.parameters)))
    return Estimate(dict.fromkeys(names, np.nan), {}, np.nan, reason)


def _on_each_trial(found: Sequence[Estimate], which: np.ndarray) -> Values:
    return {name: np.array([own.values[name] for own in found])[which] for name in found[0].values}


def _rows(estimate: Estimate, labels: dict[str, str], trials: int) -> list[dict]:
    marks = dict.fromkeys(estimate.on_ridge, RIDGE) | dict.fromkeys(estimate.on_bound, BOUND)
    rows = []
    for name, value in estimate.values.items():
        lower, upper = estimate.intervals.get(name, NO_INTERVAL)
        rows.append(
            {
                **labels,
                "parameter": name,
                "mean": value,
                "lower": lower,
                "upper": upper,
                "trials": trials,
                "warning": estimate.warning,
                "limit": marks.get(name, ""),
                "log_likelihood": estimate.log_likelihood,
            }
        )
    return rows


def _as_dataset(found: Sequence[Estimate]) -> xr.Dataset:
    stored = xr.Dataset()
    for name in found[0].values:
        bounds = [[own.values[name], *own.intervals.get(name, NO_INTERVAL)] for own in found]
        stored[name] = ("group", "bound"), np.array(bounds)
    stored["log_likelihood"] = "group", [own.log_likelihood for own in found]
    return stored.assign_coords(bound=["estimate", "lower", "upper"])


def over_subjects(each: pd.DataFrame, by: Sequence[str], seed: int) -> pd.DataFrame:
    """The subjects' mean, with an interval from resampling them. One subject gives none."""
    rng = np.random.default_rng(seed)
    rows = []
    for labels, everyone in each.groupby([*by, "parameter"], sort=False):
        own = everyone[everyone["log_likelihood"].notna()]
        values = own["mean"].dropna().to_numpy()
        lower, upper = NO_INTERVAL
        means = rng.choice(values, (RESAMPLES, len(values))) if len(values) else values
        if len(values) > 1:
            lower, upper = np.quantile(means.mean(1), [0.025, 0.975])
        rows.append(
            {
                **dict(zip([*by, "parameter"], labels, strict=True)),
                "mean": values.mean() if len(values) else np.nan,
                "lower": lower,
                "upper": upper,
                "trials": own["trials"].sum(),
                "warning": doubts(everyone),
                "limit": count(own["limit"]),
                "log_likelihood": own["log_likelihood"].sum(min_count=1),
            }
        )
    return pd.DataFrame(rows)
