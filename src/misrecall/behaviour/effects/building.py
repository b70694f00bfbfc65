"""Completes the user's formulas, and refuses those that the trials cannot answer."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from misrecall.behaviour import shifts
from misrecall.behaviour.cells import items_shown
from misrecall.behaviour.effects import design
from misrecall.behaviour.effects.design import Conditions
from misrecall.behaviour.effects.regression import Part, Regression
from misrecall.behaviour.formulas import Formula, GroupTerm, Term, distinct, predictors_of
from misrecall.behaviour.model import Array, Model, Parameter
from misrecall.behaviour.priors import CORRELATION
from misrecall.errors import InputError

log = logging.getLogger(__name__)

PROBES = (0.1, -0.9, -1.9)  # from the typical values, lest a likelihood be flat at just one
MANY_CELLS = 1000


def coded(
    model: Model, formulas: Collection[str], priors: Collection[str]
) -> tuple[tuple[Parameter, ...], Array]:
    """The parameters as formulas name them, and the matrix that gives the model's own."""
    count = len(model.parameters)
    if model.recoded is None:
        return model.parameters, np.eye(count)
    parameters, recoding = model.recoded(formulas, priors)
    return parameters[:count], recoding[:count, :count]


def build(
    model: Model,
    trials: xr.Dataset,
    formulas: dict[str, Formula],
    priors: Collection[str],
    added: Sequence[Parameter],
    subjects: bool,
) -> Regression:
    """`priors` names those that the user set. With `subjects`, every parameter varies."""
    own, recoding = coded(model, formulas, priors)
    free = model.free(trials)
    parameters = [*own[:free], *added]
    named = {*formulas, *(name.partition(".")[0] for name in priors)} - {CORRELATION}
    _check_names(named, own, parameters)
    if shifts.SERIAL.name in formulas and shifts.CONTROL.name not in formulas:
        serial = formulas[shifts.SERIAL.name]  # a control must be treated as its test is
        groups = tuple(replace(term, tag="") for term in serial.groups)
        formulas = formulas | {
            shifts.CONTROL.name: replace(serial, parameter=shifts.CONTROL.name, groups=groups)
        }

    predictors = [own for formula in formulas.values() for own in formula.predictors]
    conditions = Conditions.of(trials, list(dict.fromkeys(predictors)))
    parts = []
    for parameter in parameters:
        formula = formulas.get(parameter.name, Formula(parameter.name))
        # Without a pull there is no width, so subjects share it.
        if subjects and parameter is not shifts.WIDTH:
            formula = _with_subjects(formula, trials, conditions)
        parts.append(Part.of(parameter, formula, conditions, items_shown(trials)))
        _check_rank(parts[-1], conditions)
    regression = Regression(model, trials, conditions, parts, recoding[:free, :free])
    for part in parts:
        _check_groups(regression, part)
    _check_cells(regression)
    _check_identified(regression)
    return regression


def varies_within(values: np.ndarray | pd.Series, groups: np.ndarray) -> bool:
    return bool(pd.Series(np.asarray(values)).groupby(groups).nunique().max() > 1)


def blind_to_size(regression: Regression) -> list[str]:
    """The model's parameters that have one value in trials of different set sizes."""
    found = []
    for part, x in zip(
        regression.parts[: regression.free], regression.on_trials.fixed, strict=False
    ):
        rows = regression.sizes > (0 if part.parameter.alone is None else 1)
        if varies_within(
            regression.sizes[rows], np.unique(x[rows], axis=0, return_inverse=True)[1]
        ):
            found.append(part.parameter.name)
    return found


def _within(terms: Sequence[Term], conditions: Conditions, groups: np.ndarray) -> tuple[Term, ...]:
    """What is left of these terms in one level of a group."""
    frame = conditions.frame
    varying = [own for own in predictors_of(terms) if varies_within(frame[str(own)], groups)]
    return distinct(tuple(own for own in term if own in varying) for term in terms)


def _with_subjects(formula: Formula, trials: xr.Dataset, conditions: Conditions) -> Formula:
    subject = trials["subject"].to_numpy()
    for term in formula.groups:
        group = design.column(trials, term.group)
        if not varies_within(group, subject) and not varies_within(subject, group):
            return formula
    term = GroupTerm(_within(formula.terms, conditions, subject), "subject")
    return replace(formula, groups=(*formula.groups, term))


def _check_names(
    named: Collection[str], own: Sequence[Parameter], used: Sequence[Parameter]
) -> None:
    known = [parameter.name for parameter in used]
    for name in sorted(set(named) - set(known)):
        if name in [parameter.name for parameter in own]:
            raise InputError(
                f"No trial has a non-target, so nothing informs {name}. Leave out its formula "
                "and its prior, or name the non-targets with --non-targets."
            )
        known += [parameter.against for parameter in used if parameter.against]
        raise InputError(
            f"The model has no parameter {name!r}. Use one of: "
            f"{', '.join(dict.fromkeys([*known, shifts.BIAS.name, shifts.SERIAL.name]))}."
        )


def _check_rank(part: Part, conditions: Conditions) -> None:
    if not any(own.is_mean for own in part.fixed):
        raise InputError(
            f"'{part.formula}' has neither an intercept nor a factor to take its place. "
            "Take out the 0 or the - 1."
        )
    if redundant := design.first_redundant(part.matrix(conditions.frame)):
        *others, last = (part.fixed[index].name for index in redundant)
        reason = f"follows from {_listed(others)}" if others else "is the same on every trial"
        raise InputError(
            f"The design of '{part.formula}' does not have full rank: {last!r} {reason}. Drop a "
            "term that repeats another. If a combination of two factors has no trials, write "
            "0 + a:b, which gives a value to each combination that has some."
        )


def _check_groups(regression: Regression, part: Part) -> None:
    frame, formula = regression.conditions.frame, part.formula
    for name in dict.fromkeys(term.group for term in part.varying):
        levels, level = regression.groups[name]
        terms = [term for term in part.varying if term.group == name]
        if not 2 <= len(levels) <= len(level) / 2:
            raise InputError(
                f"'{formula}' needs several values of {name}, each with several trials, and there "
                f"are {len(levels)} in {len(level)} trials. Take out its term, or name another "
                "column."
            )
        z = np.hstack([part.matrix(frame, term) for term in terms])
        if not z.size or design.first_redundant(z):
            raise InputError(
                f"In '{formula}', the terms that vary with {name} repeat each other, or have a "
                "combination with no trials. Give each once, or write (0 + a:b | group)."
            )
        inside = [own for term in terms for own in term.terms]
        for own in predictors_of(inside) if () in inside else []:
            if not varies_within(frame[str(own)], level):
                raise InputError(
                    f"In '{formula}', each {name} has only one value of {own}, so cannot have its "
                    "own effect of it. Take it out of the brackets."
                )
        if any(own.column == name for own in part.factors):
            raise InputError(f"In '{formula}', {name} is both a factor and a group. Keep one.")
        wanted = predictors_of(_within(formula.terms, regression.conditions, level))
        if shared := [str(own) for own in wanted if own not in predictors_of(inside)]:
            log.warning(
                "'%s' takes the effect of %s to be the same for every %s. If it is not, its "
                "interval is too narrow: put it in the brackets too.",
                *(formula, " and ".join(shared), name),
            )


def _check_cells(regression: Regression) -> None:
    cells, most = int(regression.cell_of.max()) + 1, regression.model.most_cells
    if cells > most:
        raise InputError(
            f"These formulas give {cells:,} different sets of parameters, and this model can "
            f"afford {most:,}. Round the covariates to a few values, or use fewer conditions."
        )
    if cells > MANY_CELLS:
        log.info("There are %d sets of parameters. Rounded covariates would be faster.", cells)


def _check_identified(regression: Regression) -> None:
    """Two coefficients cannot be told apart if they change every trial's density alike."""
    count, parts = regression.trials.sizes["trial"], regression.parts
    log_density, rows = regression.log_density(np.arange(count)), regression.on_trials
    applies = np.array([part.applies(regression.conditions.frame) for part in parts])
    for probe in PROBES:
        typical = np.array([[part.parameter.start] for part in parts], dtype=float)
        typical[: regression.free] += probe
        typical[regression.free :] += 0.05
        slopes = regression.slopes(log_density, np.where(applies, typical, rows.offsets))
        slopes[np.abs(slopes) < 1e-9] = 0  # rounding, where the parameter plays no part
        scores = [slope[:, None] * x for slope, x in zip(slopes, rows.fixed, strict=True)]
        if not (redundant := design.first_redundant(np.hstack(scores), tolerance=1e-5)):
            return
    *others, last = (regression.coefficient_names[index] for index in redundant)
    reason = f"cannot be told from {_listed(others)}" if others else "has no bearing on them"
    raise InputError(
        f"These trials cannot identify the model: {last} {reason}. Take a term out of the "
        "formulas. A model that explains set size itself needs no term for it."
    )


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
