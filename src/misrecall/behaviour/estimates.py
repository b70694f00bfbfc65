"""Any model by maximum likelihood, with intervals from the profile likelihood."""

import logging
from collections.abc import Callable, Sequence
from itertools import repeat

import numpy as np
import pandas as pd
import xarray as xr
from scipy import optimize

from misrecall import progress, storage
from misrecall.behaviour.groups import (
    check_group,
    group_index,
    group_name,
    group_rows,
    label_coordinates,
)
from misrecall.behaviour.likelihood import DROP
from misrecall.behaviour.model import DRAWS, Array, Estimate, Fitted, Model, Request, Values
from misrecall.trials import set_sizes

log = logging.getLogger(__name__)

RESAMPLES = 2000
START_SHIFTS = (0.0, -1.5, 1.5)  # on the links' scales, against local maxima
FARTHEST = 30.0  # on a link's scale, in place of no limit
LEAST_DENSITY = 1e-300
NO_INTERVAL = (np.nan, np.nan)


def fit(model: Model, trials: xr.Dataset, request: Request) -> Fitted:
    """With subjects, each is fitted apart, and the summary gives their mean."""
    by, seed = list(request.by), request.sampler.seed
    for labels, rows in group_rows(trials, by).items():
        check_group(group_name(by, labels), trials.isel(trial=rows), model.spans_set_sizes)

    keys = [*by, "subject"] if request.subjects else by
    cells = group_rows(trials, keys)
    found, table = [], []
    with progress.counter("maximum likelihood", len(cells)) as advance:
        for labels, rows in cells.items():
            name = group_name(keys, labels)
            estimate = maximise(model, trials.isel(trial=rows))
            if estimate.warning:
                log.warning("DO NOT TRUST the fit of %s: %s.", name, estimate.warning)
            found.append(estimate)
            table += _rows(estimate, dict(zip(keys, labels, strict=True)), len(rows))
            advance(name)

    each = pd.DataFrame(table)
    tables = {"summary": each}
    if request.subjects:
        tables = {"summary": _over_subjects(each, by, seed), "summary_by_subject": each}
    stored = _as_dataset(found).assign_coords(label_coordinates(keys, list(cells)))
    stored.attrs = storage.derived_from(trials, seed=seed)
    values = _on_each_trial(found, group_index(trials, keys))
    return Fitted(trials, by, tables, xr.DataTree(stored), lambda: repeat(values, DRAWS))


def held_out(model: Model, train: xr.Dataset, test: xr.Dataset) -> Array:
    """The log density of each test trial, at the values that suit the training trials."""
    if model.spans_set_sizes:
        parts = [train]
        part_of_trial = np.zeros(test.sizes["trial"], int)
    else:
        sizes, part_of_trial = np.unique(set_sizes(test), return_inverse=True)
        parts = [train.isel(trial=set_sizes(train) == size) for size in sizes]
    found = [maximise(model, part, for_prediction=True) for part in parts]
    return _log_density(model, test, _on_each_trial(found, part_of_trial))


def maximise(model: Model, trials: xr.Dataset, for_prediction: bool = False) -> Estimate:
    """One set of values for all the trials. An estimate `for_prediction` has no intervals."""
    if model.maximise is not None:
        return model.maximise(trials, for_prediction)

    def cost(point: Array) -> float:
        values = model.values_at(point)
        each = {name: np.full(trials.sizes["trial"], value) for name, value in values.items()}
        return -_log_density(model, trials, each).sum()

    limits = np.clip([own.linked_limits() for own in model.parameters], -FARTHEST, FARTHEST)
    start = np.array([own.start for own in model.parameters])
    best = min((_descend(cost, start + shift, limits) for shift in START_SHIFTS), key=cost)
    values = {name: float(value) for name, value in model.values_at(best).items()}

    intervals, at_limit = {}, []
    for index, parameter in enumerate(model.parameters):
        if np.abs(limits[index] - best[index]).min() < 0.01:
            at_limit.append(f"{parameter.name} is at the end of its range")
        if not for_prediction:
            edges = [_profile_edge(cost, best, limits, index, end) for end in limits[index]]
            lower, upper = parameter.natural(np.array(edges))
            intervals[parameter.name] = (lower, upper)
    return Estimate(values, intervals, -cost(best), "; ".join(at_limit))


def _log_density(model: Model, trials: xr.Dataset, values: Values) -> Array:
    return np.log(np.fmax(model.density(trials, values).sum(1), LEAST_DENSITY))


def _descend(cost: Callable[[Array], float], start: Array, limits: Array) -> Array:
    start = np.clip(start, limits[:, 0], limits[:, 1])
    # With slopes near 1, the first step cannot leap to a limit, where a link is flat.
    scale = max(abs(cost(start)), 1.0)
    found = optimize.minimize(
        lambda point: cost(point) / scale,
        start,
        method="L-BFGS-B",
        bounds=limits,
        options={"ftol": 1e-11, "gtol": 1e-7},
    )
    return found.x


def _profile_edge(
    cost: Callable[[Array], float], best: Array, limits: Array, index: int, end: float
) -> float:
    """Where one parameter's profile has fallen by `DROP` on the way to `end`, or else `end`."""
    least = cost(best)

    def excess(value: float) -> float:
        pinned = limits.copy()
        pinned[index] = value
        fall = cost(_descend(cost, best, pinned)) - least
        return np.sqrt(max(fall, 0)) - np.sqrt(DROP)  # nearly a straight line

    near, step = best[index], np.copysign(0.1, end - best[index])
    while near != end:
        far = np.clip(near + step, *limits[index])
        if excess(far) > 0:
            return optimize.brentq(excess, near, far, xtol=1e-4)
        near, step = far, 2 * step
    return end


def _on_each_trial(found: Sequence[Estimate], which: np.ndarray) -> Values:
    return {name: np.array([own.values[name] for own in found])[which] for name in found[0].values}


def _rows(estimate: Estimate, labels: dict[str, str], trials: int) -> list[dict]:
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


def _over_subjects(each: pd.DataFrame, by: Sequence[str], seed: int) -> pd.DataFrame:
    """The subjects' mean, with an interval from resampling them. One subject gives none."""
    rng = np.random.default_rng(seed)
    rows = []
    for labels, own in each.groupby([*by, "parameter"], sort=False):
        values = own["mean"].to_numpy()
        means = rng.choice(values, (RESAMPLES, len(values))).mean(1)
        lower, upper = np.quantile(means, [0.025, 0.975]) if len(values) > 1 else NO_INTERVAL
        doubted = (own["warning"] != "").sum()
        rows.append(
            {
                **dict(zip([*by, "parameter"], labels, strict=True)),
                "mean": values.mean(),
                "lower": lower,
                "upper": upper,
                "trials": own["trials"].sum(),
                "warning": f"{doubted} of the subjects' fits are doubtful" if doubted else "",
                "log_likelihood": own["log_likelihood"].sum(),
            }
        )
    return pd.DataFrame(rows)
