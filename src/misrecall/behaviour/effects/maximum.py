"""A regression by maximum likelihood, with the trials pooled or for each subject apart.

One fit's intervals come from a normal approximation on the links' scales. Over subjects, a
contrast gets a t interval.
"""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, repeat

import numpy as np
import pandas as pd
import xarray as xr
from scipy import optimize, special

from misrecall.behaviour import estimates, search
from misrecall.behaviour.cells import Indices
from misrecall.behaviour.effects import contrasts, design
from misrecall.behaviour.effects.contrasts import Contrast, Grid
from misrecall.behaviour.effects.regression import Coefficients, Part, Regression
from misrecall.behaviour.effects.results import BLANK, Interval, Result, effect_row
from misrecall.behaviour.failures import fit_each
from misrecall.behaviour.groups import group_name, group_rows
from misrecall.behaviour.limits import BOUND, RIDGE
from misrecall.behaviour.model import Array, Request, Values
from misrecall.behaviour.pointwise import LEAST_DENSITY
from misrecall.behaviour.posteriors import central
from misrecall.errors import InputError, MisrecallError

log = logging.getLogger(__name__)

NORMAL_DRAWS = 4000
START_SHIFTS = (0, -1, 0.7)  # on the links' scales
FLAT = 2.0  # a standard error beyond this many of a parameter's `scale` marks a ridge


@dataclass(frozen=True)
class Maximum:
    samples: Array
    "(sample, coefficient): the estimate, and then draws of the normal approximation."
    log_likelihood: float
    doubts: dict[int, str]
    "By a part's index."
    marks: dict[str, str]
    "The same by the parameter's name, for the column `limit`."

    @property
    def warning(self) -> str:
        return "; ".join(self.doubts.values())


def check_subjects(regression: Regression) -> None:
    """Some subject must have every condition, since each is fitted apart."""
    subjects = group_rows(regression.trials, ["subject"]).values()
    for part, x in zip(regression.parts, regression.on_trials.fixed, strict=True):
        if all(design.first_redundant(x[rows]) for rows in subjects):
            raise InputError(
                f"--method ml fits each subject apart, and none has all the conditions of "
                f"'{part.formula}'. For effects between subjects, use --method stan."
            )


def fit(regression: Regression, request: Request, name: str) -> Result:
    keys = ["subject"] if request.subjects else []
    members, rng = group_rows(regression.trials, keys), np.random.default_rng(request.sampler.seed)
    found, failures = fit_each(
        members, keys, lambda rows, _: _maximise(regression, rows, rng), "maximum likelihood"
    )
    table = []
    for labels, rows in members.items():
        who = group_name(keys, labels) if keys else name
        warning = failures.get(who) or found[labels].warning
        if warning and who not in failures:
            log.warning("DO NOT TRUST the fit of %s: %s.", who, warning)
        grid = Grid.of(regression, regression.factors, request.subjects, rows)
        table += _rows(regression, grid, rows, found.get(labels), warning)

    each, maxima = pd.DataFrame(table), list(found.values())
    points = np.array([own.samples[0] for own in maxima])
    if request.subjects:
        factors = list(dict.fromkeys(own.column for own in regression.factors))
        summary = estimates.over_subjects(each, factors, request.sampler.seed)
        tables = {"summary": summary, "summary_by_subject": each}
        compared = contrasts.contrasts(regression, _split(regression, points))
        effects = [_over_subjects(own, maxima, len(failures)) for own in compared]
    else:
        tables = {"summary": each}
        compared = contrasts.contrasts(regression, _split(regression, maxima[0].samples))
        effects = [_of_one_fit(own, maxima[0]) for own in compared]
    tables["effects"] = pd.DataFrame(effects)

    stored = xr.Dataset(
        {
            "coefficient": (("fit", "term"), points),
            "log_likelihood": ("fit", [own.log_likelihood for own in maxima]),
        },
        {"term": regression.coefficient_names, "fit": [group_name(keys, own) for own in found]},
    )
    fitted = np.concatenate([members[labels] for labels in found])
    linked = [_linked(regression, members[labels], own.samples[0]) for labels, own in found.items()]
    values = regression.values(_limited(regression, np.hstack(linked), fitted))

    def on_trials(count: int) -> Iterator[Values]:
        return repeat(values, count)

    return Result(tables, xr.DataTree(stored), fitted, on_trials, failures)


def _split(regression: Regression, samples: Array) -> Coefficients:
    edges = np.cumsum([len(part.fixed) for part in regression.parts])
    return Coefficients(np.split(samples, edges[:-1], axis=1), {})


def _linked(regression: Regression, rows: Indices, point: Array) -> Array:
    """η, as (part, trial)."""
    return regression.on_trials.take(rows).linked(_split(regression, point[None]))[:, 0]


def _limits(regression: Regression) -> Array:
    """(part, 2), on the links' scales."""
    limits = [part.parameter.linked_limits() for part in regression.parts]
    return np.clip(limits, -estimates.FARTHEST, estimates.FARTHEST)


def _limited(regression: Regression, linked: Array, rows: Indices) -> Array:
    """Within the limits, but for the fixed values of conditions that have no non-targets."""
    least, most = _limits(regression).T[..., None]
    applies = np.array([x[rows].any(1) for x in regression.on_trials.fixed])
    return np.where(applies, np.clip(linked, least, most), linked)


def _starts(regression: Regression, trials: xr.Dataset) -> list[Array]:
    """Against local maxima: about the typical values, and between any two kinks."""
    parts, model = regression.parts, regression.model
    typical = np.array([part.parameter.start for part in parts], dtype=float)
    means = [typical + shift * (np.arange(len(parts)) < regression.free) for shift in START_SHIFTS]
    if model.pieces is not None:
        name, kinks = model.pieces(trials)
        index = [part.parameter.name for part in parts].index(name)
        for piece in pairwise(parts[index].parameter.linked(kinks)):
            means.append(typical.copy())
            means[-1][index] = np.mean(piece)
    return [np.concatenate(list(map(Part.at, parts, each))) for each in means]


def _maximise(regression: Regression, rows: Indices, rng: np.random.Generator) -> Maximum:
    parts, log_density = regression.parts, regression.log_density(rows)
    matrices = regression.on_trials.take(rows).fixed
    regression.model.check_identified(log_density.trials)
    for part, x in zip(parts, matrices, strict=True):
        if design.first_redundant(x):
            raise InputError(f"it lacks some conditions of '{part.formula}'")
    # The search moves in units of each parameter's scale.
    units = np.concatenate([np.full(len(own.fixed), own.parameter.scale) for own in parts])

    def scores(slopes: Array) -> Array:
        return (
            np.hstack([own[:, None] * x for own, x in zip(slopes, matrices, strict=True)]) * units
        )

    def cost(point: Array) -> tuple[float, Array]:
        """Per trial. Beyond a limit the likelihood stands still, and a penalty leads back."""
        linked = _linked(regression, rows, point * units)
        inside = _limited(regression, linked, rows)
        slopes = regression.slopes(log_density, inside) * (inside == linked) - (linked - inside)
        total = log_density(regression.values(inside)).sum() - np.square(linked - inside).sum() / 2
        return -total / len(rows), -scores(slopes).mean(0)

    options = {"ftol": 1e-11, "gtol": 1e-7, "maxiter": 500}
    climbs = [
        optimize.minimize(cost, start / units, jac=True, method="L-BFGS-B", options=options)
        for start in _starts(regression, log_density.trials)
    ]
    best = min(climbs, key=lambda own: own.fun)
    if not best.fun < -np.log(LEAST_DENSITY) - 1:
        raise MisrecallError("its likelihood could not be computed")

    linked = _limited(regression, _linked(regression, rows, best.x * units), rows)
    each = scores(regression.slopes(log_density, linked))
    information, directions = np.linalg.eigh(each.T @ each)
    errors = 1 / np.sqrt(np.maximum(information, 1e-12))
    flat = errors > FLAT  # those directions are held at the estimate
    noise = rng.standard_normal((NORMAL_DRAWS, len(units))) * errors * ~flat @ directions.T
    samples = (best.x + np.vstack([np.zeros(len(units)), noise])) * units

    doubts, marks, on_flat = {}, {}, _split(regression, directions[:, flat].T).fixed
    for index, (part, limits) in enumerate(zip(parts, _limits(regression), strict=True)):
        applied = linked[index][matrices[index].any(1)]
        if np.abs(applied[:, None] - limits).min() < search.NEAR:
            doubts[index] = f"{part.parameter.name} is at the end of its range"
            marks[part.parameter.name] = BOUND
        elif np.square(on_flat[index]).sum() > 0.01:
            doubts[index] = f"{part.parameter.name} is on a ridge, or at the end of its range"
            marks[part.parameter.name] = RIDGE
    return Maximum(samples, log_density(regression.values(linked)).sum(), doubts, marks)


def _rows(
    regression: Regression, grid: Grid, rows: Indices, found: Maximum | None, warning: str
) -> list[dict]:
    """A row's log-likelihood is that of its own trials, so that they add up."""
    samples = np.zeros((2, len(regression.coefficient_names))) if found is None else found.samples
    values, table = grid.values(regression, _split(regression, samples)), []
    totals = np.full(len(grid.frame), np.nan)
    marks = {} if found is None else found.marks
    if found is not None:
        linked = _limited(regression, _linked(regression, rows, samples[0]), rows)
        logs = pd.Series(regression.log_density(rows)(regression.values(linked)), rows)
        totals = np.array([logs[own].sum() for own in grid.members])
    for row, (_, labels) in enumerate(grid.labels.iterrows()):
        for name, own in values.items():
            is_blank = found is None or name in marks
            _, lower, upper, _ = BLANK if is_blank else central(own[1:, row])
            table.append(
                {
                    **labels,
                    "parameter": name,
                    "mean": np.nan if found is None else own[0, row],
                    "lower": lower,
                    "upper": upper,
                    "trials": len(grid.members[row]),
                    "warning": warning,
                    "limit": marks.get(name, ""),
                    "log_likelihood": totals[row],
                }
            )
    return table


def _of_one_fit(contrast: Contrast, found: Maximum) -> dict:
    doubts = [found.doubts[index] for index in contrast.parts if index in found.doubts]
    is_flat = any(own.startswith(f"{contrast.parameter} ") for own in doubts) or (
        doubts and not contrast.link
    )

    def interval(samples: Array) -> Interval:
        _, lower, upper, sd = BLANK if is_flat else central(samples[1:])
        return samples[0], lower, upper, sd

    return effect_row(
        contrast, interval(contrast.own), interval(contrast.linked), "; ".join(doubts)
    )


def _over_subjects(contrast: Contrast, maxima: list[Maximum], failed: int) -> dict:
    def interval(each: Array) -> Interval:
        if len(each) < 2:
            return each.mean(), np.nan, np.nan, np.nan
        error = each.std(ddof=1) / np.sqrt(len(each))
        reach = special.stdtrit(len(each) - 1, 0.975) * error
        return each.mean(), each.mean() - reach, each.mean() + reach, error

    doubted = sum(any(index in own.doubts for index in contrast.parts) for own in maxima)
    counts = {"are doubtful": doubted, "failed, and are left out": failed}
    warning = "; ".join(f"{n} of the subjects' fits {what}" for what, n in counts.items() if n)
    # An estimate at the end of its range is arbitrary on the link's scale.
    linked = BLANK if doubted else interval(contrast.linked)
    return effect_row(contrast, interval(contrast.own), linked, warning)
