"""The values in each condition and the contrasts between them, for every sample of coefficients.

Each sample is put on the parameter's own scale before any difference is taken.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise, product

import numpy as np
import pandas as pd

from misrecall.behaviour.design import shifts
from misrecall.behaviour.design.formulas import Predictor, predictors_of
from misrecall.behaviour.design.groups import natural
from misrecall.behaviour.design.regression import Coefficients, Design, Part
from misrecall.behaviour.models.base import Values
from misrecall.trials import Array

ALL_PAIRS = 8  # a factor with more levels has only its neighbours compared
NUDGE = 1e-4  # of a covariate, in SDs, for its slope


@dataclass(frozen=True)
class Grid:
    """One row for each combination of some labels that occurs, with covariates at their means."""

    frame: pd.DataFrame
    labels: pd.DataFrame
    members: list[list[int]]
    "The trials of each row."
    alone: np.ndarray
    "Every trial of the row has one item."

    @classmethod
    def of(
        cls,
        design: Design,
        factors: Sequence[Predictor],
        subjects: bool = False,
        rows: np.ndarray | None = None,
    ) -> "Grid":
        """Of all trials, or of these `rows`."""
        rows = np.arange(design.trials.sizes["trial"]) if rows is None else rows
        frame = design.conditions.frame
        labels = pd.DataFrame({one.column: frame[str(one)].iloc[rows] for one in factors}, rows)
        if subjects:
            labels["subject"] = design.trials["subject"].to_numpy()[rows].astype(str)
        members: dict[tuple, list[int]] = {}
        for trial, *key in zip(
            rows.tolist(), *(labels[name].tolist() for name in labels), strict=True
        ):
            members.setdefault(tuple(key), []).append(trial)
        found = [members[key] for key in sorted(members, key=lambda key: [*map(natural, key)])]
        first = [row[0] for row in found]
        alone = np.array([design.sizes[row].max() == 1 for row in found])
        return cls(design.conditions.at_mean(first), labels.loc[first], found, alone)

    @cached_property
    def named(self) -> list[dict[str, str]]:
        """Each row's labels."""
        return [dict(zip(self.labels, row, strict=True)) for row in self.labels.to_numpy().tolist()]

    def values(self, design: Design, coefficients: Coefficients) -> Values:
        """Each as (sample, row)."""
        return design.shown(design.rows(self.frame).linked(coefficients), self.frame, self.alone)


@dataclass(frozen=True)
class Contrast:
    parameter: str
    name: str
    given: str
    "The level of another factor at which it is taken. Otherwise it is averaged over them."
    link: str
    natural: Array
    "Each sample's, on the parameter's own scale."
    linked: Array
    parts: tuple[int, ...]
    "Those that it depends on."


def contrasts(
    design: Design, coefficients: Coefficients, rows: np.ndarray | None = None
) -> list[Contrast]:
    """Of the typical subject, or of the one who has these `rows`.

    A probability with no formula of its own has none on a link.
    """
    found: list[Contrast] = []
    for index, part in enumerate(design.parts):
        found += _of_value(design, coefficients, rows, part.parameter.name, index)
    for remainder in {part.parameter.against for part in design.parts} - {""}:
        found += _of_value(design, coefficients, rows, remainder, None)
    if shifts.SERIAL.name in design.added:
        found += _against_control(design, coefficients, rows)
    return found


def _of_value(
    design: Design,
    coefficients: Coefficients,
    rows: np.ndarray | None,
    name: str,
    index: int | None,
) -> Iterator[Contrast]:
    parts, conditions = design.parts, design.conditions
    sources = [k for k, part in enumerate(parts) if part.parameter.against]
    if index is not None and index not in sources:
        sources = [index]
    # A probability moves with all of the odds, but only its own formula says what to compare.
    asked: list[Part] = [parts[k] for k in (sources if index is None else [index])]
    terms = [term for part in asked for term in part.formula.terms]
    factors = [factor for k in sources for factor in parts[k].factors]
    if rows is not None:  # a subject may have effects that the population lacks
        terms += [term for part in asked for group in part.formula.groups for term in group.terms]
        factors += conditions.factors([one for k in sources for one in parts[k].formula.predictors])
    slopes = conditions.slopes(predictors_of(terms))
    if rows is not None:
        slopes = [one for one in slopes if conditions.frame[str(one)].iloc[rows].nunique() > 1]
    if not slopes and not conditions.factors(predictors_of(terms)):
        return
    grid = Grid.of(design, list(dict.fromkeys(factors)), rows=rows)

    def both(frame: pd.DataFrame) -> Array:
        """(scale, sample, row): the value itself, and on its link's scale."""
        linked = design.rows(frame).linked(coefficients)
        natural = design.shown(linked, frame, grid.alone)[name]
        return np.array([natural, np.nan * natural if index is None else linked[index]])

    usable = np.ones(len(grid.frame), bool)
    if index is not None and parts[index].parameter.alone is not None:
        usable = parts[index].applies(grid.frame)
        if parts[index].parameter.against:
            usable &= ~grid.alone
    labels = grid.labels[usable].reset_index(drop=True)
    link = "" if index is None else parts[index].parameter.link_name

    def taken(values: Array, title: str, among: Sequence[str], given: dict[str, str]) -> Iterator:
        for names, weights in _weights(labels, among, given):
            parts = [title, *names] if title else names
            text = parts[0] if len(parts) == 1 else " × ".join(f"({part})" for part in parts)
            natural_values, linked = values[..., usable] @ weights
            at = ", ".join(map(" ".join, given.items()))
            yield Contrast(name, text, at, link, natural_values, linked, tuple(sources))

    # A covariate's slope is compared between conditions just as the value itself is.
    measures: dict[Predictor | None, tuple[str, Array]] = {None: ("", both(grid.frame))}
    for one in slopes:
        above, below = (both(grid.frame.assign(**{str(one): x})) for x in (NUDGE, -NUDGE))
        measures[one] = (f"{one} (slope)", (above - below) / (2 * NUDGE * conditions.spreads[one]))
    for covariate, (title, values) in measures.items():
        crossed = [conditions.factors(term) for term in terms if covariate in (None, *term)]
        singles = list(dict.fromkeys(predictor.column for term in crossed for predictor in term))
        singles = [single for single in singles if rows is None or labels[single].nunique() > 1]
        pairs = {
            frozenset(level.column for level in pair)
            for term in crossed
            for pair in combinations(term, 2)
        }
        if covariate is not None:
            yield from taken(values, title, [], {})
        for single in singles:
            if covariate is not None:
                for level in _levels(labels, single):
                    yield from taken(values, title, [], {single: level})
            yield from taken(values, title, [single], {})
        for first, other in combinations(singles, 2) if covariate is None else []:
            if frozenset((first, other)) in pairs:
                for compared, held in ((first, other), (other, first)):
                    for level in _levels(labels, held):
                        yield from taken(values, title, [compared], {held: level})
                yield from taken(values, title, [first, other], {})


def _levels(labels: pd.DataFrame, factor: str) -> list[str]:
    return sorted(labels[factor].unique(), key=natural)


def _weights(
    labels: pd.DataFrame, among: Sequence[str], given: dict[str, str]
) -> Iterator[tuple[list[str], Array]]:
    """Of the grid's rows, for each difference (of differences) between levels of `among`.

    It is averaged over those combinations of the other factors that have all of its levels.
    """
    chosen = labels[(labels[list(given)] == list(given.values())).all(axis=1)] if given else labels
    others = [name for name in labels if name not in among]
    strata: dict[tuple, dict[tuple, int]] = {}
    for row, its_levels in chosen.to_dict("index").items():
        strata.setdefault(tuple(its_levels[n] for n in others), {})[
            tuple(its_levels[n] for n in among)
        ] = row
    if labels.columns.empty:
        strata = {(): {(): 0}}
    choices = []
    for factor in among:
        levels = _levels(labels, factor)
        choices.append(combinations(levels, 2) if len(levels) <= ALL_PAIRS else pairwise(levels))
    for pairs in product(*choices):
        corners = list(product(*pairs))
        signs = [np.prod(corner) for corner in product((-1, 1), repeat=len(pairs))]
        complete = [
            stratum for stratum in strata.values() if all(corner in stratum for corner in corners)
        ]
        weights = np.zeros(len(labels))
        for stratum in complete:
            weights[[stratum[corner] for corner in corners]] = np.divide(signs, len(complete))
        if complete:
            named = zip(among, pairs, strict=True)
            yield [f"{name} {later} − {name} {first}" for name, (first, later) in named], weights


def _against_control(
    design: Design, coefficients: Coefficients, rows: np.ndarray | None
) -> list[Contrast]:
    names = (shifts.SERIAL.name, shifts.CONTROL.name)
    sources = [k for k, part in enumerate(design.parts) if part.parameter.name in names]
    factors = [factor for k in sources for factor in design.parts[k].factors]
    values = Grid.of(design, list(dict.fromkeys(factors)), rows=rows).values(design, coefficients)
    gap = (values[names[0]] - values[names[1]]).mean(1)
    return [Contrast(names[0], "previous − next", "", "identity", gap, gap, tuple(sources))]
