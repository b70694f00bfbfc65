"""Refuses the formulas that the trials cannot answer, and warns of those that could mislead."""

import logging
from collections.abc import Collection, Sequence

import numpy as np
import xarray as xr

from misrecall.behaviour.design import matrices, shifts
from misrecall.behaviour.design.formulas import Formula, predictors_of
from misrecall.behaviour.design.matrices import Conditions, varies_within
from misrecall.behaviour.design.regression import Design, Part
from misrecall.behaviour.models.base import Parameter
from misrecall.errors import InputError

log = logging.getLogger(__name__)

PROBES = (0.1, -0.9, -1.9)  # from the typical values, lest a likelihood be flat at just one
MANY_CELLS = 1000


def check(design: Design) -> None:
    for part in design.parts:
        _check_rank(part, design.conditions)
        _check_groups(design, part)
    _check_cells(design)
    _check_identified(design)


def check_varies(trials: xr.Dataset, formulas: Collection[Formula]) -> None:
    for name in (predictor.column for formula in formulas for predictor in formula.predictors):
        if len(levels := np.unique(matrices.column(trials, name))) < 2:
            raise InputError(
                f"{name} is {levels[0]} on all of these trials, so it can have no "
                "effect. Take it out of the formula, or out of --by and --where."
            )


def warn_if_blind_to_size(design: Design) -> None:
    """Of the model's parameters that have one value in trials of different set sizes."""
    blind = []
    for part in design.parts[: design.free]:
        rows = design.sizes > (0 if part.parameter.alone is None else 1)
        x = part.matrix(design.conditions.at_mean(np.flatnonzero(rows)))
        if varies_within(design.sizes[rows], np.unique(x, axis=0, return_inverse=True)[1]):
            blind.append(part.parameter.name)
    if blind:
        log.warning(
            "All set sizes share one %s (%s). If they should not, add set_size to the formulas, "
            "or use --by set_size.",
            *(" and one ".join(blind), design.name),
        )


def check_names(
    named: Collection[str], parameters: Sequence[Parameter], used: Sequence[Parameter]
) -> None:
    known = [parameter.name for parameter in used]
    for name in sorted(set(named) - set(known)):
        if name in [parameter.name for parameter in parameters]:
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
    if not any(term.is_mean for term in part.fixed):
        raise InputError(
            f"'{part.formula}' has neither an intercept nor a factor to take its place. "
            "Take out the 0 or the - 1."
        )
    if redundant := matrices.first_redundant(part.matrix(conditions.frame)):
        *others, last = (part.fixed[index].name for index in redundant)
        reason = f"follows from {_listed(others)}" if others else "is the same on every trial"
        raise InputError(
            f"The design of '{part.formula}' does not have full rank: {last!r} {reason}. Drop a "
            "term that repeats another. If a combination of two factors has no trials, write "
            "0 + a:b, which gives a value to each combination that has some."
        )


def _check_groups(design: Design, part: Part) -> None:
    frame, formula = design.conditions.frame, part.formula
    for name in dict.fromkeys(term.group for term in part.varying):
        levels, level = np.unique(matrices.column(design.trials, name), return_inverse=True)
        terms = [term for term in part.varying if term.group == name]
        if not 2 <= len(levels) <= len(level) / 2:
            raise InputError(
                f"'{formula}' needs several values of {name}, each with several trials, and there "
                f"are {len(levels)} in {len(level)} trials. Take out its term, or name another "
                "column."
            )
        z = np.hstack([part.matrix(frame, term) for term in terms])
        if not z.size or matrices.first_redundant(z):
            raise InputError(
                f"In '{formula}', the terms that vary with {name} repeat each other, or have a "
                "combination with no trials. Give each once, or write (0 + a:b | group)."
            )
        inside = [slope for term in terms for slope in term.terms]
        for predictor in predictors_of(inside) if () in inside else []:
            if not varies_within(frame[str(predictor)], level):
                raise InputError(
                    f"In '{formula}', each {name} has only one value of {predictor}, so cannot "
                    "have its own effect of it. Take it out of the brackets."
                )
        if any(factor.column == name for factor in part.factors):
            raise InputError(f"In '{formula}', {name} is both a factor and a group. Keep one.")
        wanted = predictors_of(design.conditions.within(formula.terms, level))
        if shared := [str(formula) for formula in wanted if formula not in predictors_of(inside)]:
            log.warning(
                "'%s' takes the effect of %s to be the same for every %s. If it is not, its "
                "interval is too narrow: put it in the brackets too.",
                *(formula, " and ".join(shared), name),
            )


def _check_cells(design: Design) -> None:
    cells, most = int(design.cell_of.max()) + 1, design.model.most_cells
    if cells > most:
        raise InputError(
            f"These formulas give {cells:,} different sets of parameters, and this model can "
            f"afford {most:,}. Round the covariates to a few values, or use fewer conditions."
        )
    if cells > MANY_CELLS:
        log.info("There are %d sets of parameters. Rounded covariates would be faster.", cells)


def _check_identified(design: Design) -> None:
    """Two coefficients cannot be told apart if they change every trial's density alike."""
    log_density, (x, *_) = design.log_density(), design.on_trials.columns
    applies = np.array([part.applies(design.conditions.frame) for part in design.parts])
    for probe in PROBES:
        typical = np.array([[part.parameter.start] for part in design.parts], dtype=float)
        typical[: design.free] += probe
        typical[design.free :] += 0.05
        linked = np.where(applies, typical, design.on_trials.offsets)
        _, slopes = design.with_slopes(log_density, linked)
        slopes[np.abs(slopes) < 1e-9] = 0  # rounding, where the parameter plays no part
        if not (redundant := matrices.first_redundant(slopes[x.part].T * x.values, 1e-5)):
            return
    *others, last = (design.coefficient_names[index] for index in redundant)
    reason = f"cannot be told from {_listed(others)}" if others else "has no bearing on them"
    raise InputError(
        f"These trials cannot identify the model: {last} {reason}. Take a term out of the "
        "formulas. A model that explains set size itself needs no term for it."
    )


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
