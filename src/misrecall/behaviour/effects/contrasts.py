"""The values in each condition and the contrasts between them, for every sample of coefficients.

Each sample is put on the parameter's own scale before any difference is taken.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise, product

import numpy as np
import pandas as pd

from misrecall.behaviour import shifts
from misrecall.behaviour.effects.regression import Coefficients, Part, Regression
from misrecall.behaviour.formulas import Predictor, predictors_of
from misrecall.behaviour.groups import natural
from misrecall.behaviour.model import Array, Values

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
        regression: Regression,
        factors: Sequence[Predictor],
        subjects: bool = False,
        rows: np.ndarray | slice = slice(None),
    ) -> "Grid":
        frame = regression.conditions.frame
        labels = pd.DataFrame({own.column: frame[str(own)] for own in factors}, index=frame.index)
        if subjects:
            labels["subject"] = regression.trials["subject"].to_numpy().astype(str)
        members: dict[tuple, list[int]] = {}
        for trial, *key in labels.iloc[rows].itertuples():
            members.setdefault(tuple(key), []).append(trial)
        found = [members[key] for key in sorted(members, key=lambda key: [*map(natural, key)])]
        first = [own[0] for own in found]
        alone = np.array([regression.sizes[own].max() == 1 for own in found])
        return cls(regression.conditions.at_mean(first), labels.iloc[first], found, alone)

    def values(
        self, regression: Regression, coefficients: Coefficients, groups: Sequence[str] = ()
    ) -> Values:
        """Each as (sample, row)."""
        linked = regression.rows(self.frame, groups).linked(coefficients)
        return regression.shown(linked, self.frame, self.alone)


@dataclass(frozen=True)
class Contrast:
    parameter: str
    name: str
    given: str
    "The level of another factor at which it is taken. Otherwise it is averaged over them."
    link: str
    own: Array
    "Each sample's, on the parameter's own scale."
    linked: Array
    parts: tuple[int, ...]
    "Those that it depends on."


def contrasts(regression: Regression, coefficients: Coefficients) -> list[Contrast]:
    """Of the typical subject. A probability with no formula of its own has none on a link."""
    found: list[Contrast] = []
    parts = regression.parts
    for index, part in enumerate(parts):
        found += _of_value(regression, coefficients, part.parameter.name, index)
    for remainder in {part.parameter.against for part in parts} - {""}:
        found += _of_value(regression, coefficients, remainder, None)
    if regression.has_serial:
        found += _against_control(regression, coefficients)
    return found


def _of_value(
    regression: Regression, coefficients: Coefficients, name: str, index: int | None
) -> Iterator[Contrast]:
    parts, conditions = regression.parts, regression.conditions
    sources = [k for k, part in enumerate(parts) if part.parameter.against]
    if index is not None and index not in sources:
        sources = [index]
    # A probability moves with all of the odds, but only its own formula says what to compare.
    asked: list[Part] = [parts[k] for k in (sources if index is None else [index])]
    terms = [term for part in asked for term in part.formula.terms]
    factors = list(dict.fromkeys(own for k in sources for own in parts[k].factors))
    grid = Grid.of(regression, factors)

    def both(frame: pd.DataFrame) -> Array:
        """(scale, sample, row): the value itself, and on its link's scale."""
        linked = regression.rows(frame).linked(coefficients)
        own = regression.shown(linked, frame, grid.alone)[name]
        return np.array([own, np.nan * own if index is None else linked[index]])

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
            text = parts[0] if len(parts) == 1 else " × ".join(f"({own})" for own in parts)
            own, linked = values[..., usable] @ weights
            at = ", ".join(map(" ".join, given.items()))
            yield Contrast(name, text, at, link, own, linked, tuple(sources))

    # A covariate's slope is compared between conditions just as the value itself is.
    measures = {None: ("", both(grid.frame))}
    for own in predictors_of(terms):
        if own in conditions.spreads:
            above, below = (both(grid.frame.assign(**{str(own): x})) for x in (NUDGE, -NUDGE))
            slope = (above - below) / (2 * NUDGE * conditions.spreads[own])
            measures[own] = (f"{own} (slope)", slope)  # type: ignore[index]
    for covariate, (title, values) in measures.items():
        crossed = [conditions.factors(term) for term in terms if covariate in (None, *term)]
        singles = list(dict.fromkeys(own.column for term in crossed for own in term))
        pairs = {
            frozenset(own.column for own in pair)
            for term in crossed
            for pair in combinations(term, 2)
        }
        if covariate is not None:
            yield from taken(values, title, [], {})
        for one in singles:
            if covariate is not None:
                for level in _levels(labels, one):
                    yield from taken(values, title, [], {one: level})
            yield from taken(values, title, [one], {})
        for one, other in combinations(singles, 2) if covariate is None else []:
            if frozenset((one, other)) in pairs:
                for compared, held in ((one, other), (other, one)):
                    for level in _levels(labels, held):
                        yield from taken(values, title, [compared], {held: level})
                yield from taken(values, title, [one, other], {})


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
    for row, own in chosen.to_dict("index").items():
        strata.setdefault(tuple(own[n] for n in others), {})[tuple(own[n] for n in among)] = row
    if labels.columns.empty:
        strata = {(): {(): 0}}
    choices = []
    for factor in among:
        levels = _levels(labels, factor)
        choices.append(combinations(levels, 2) if len(levels) <= ALL_PAIRS else pairwise(levels))
    for pairs in product(*choices):
        corners = list(product(*pairs))
        signs = [np.prod(own) for own in product((-1, 1), repeat=len(pairs))]
        complete = [own for own in strata.values() if all(corner in own for corner in corners)]
        weights = np.zeros(len(labels))
        for stratum in complete:
            weights[[stratum[corner] for corner in corners]] = np.divide(signs, len(complete))
        if complete:
            named = zip(among, pairs, strict=True)
            yield [f"{name} {later} − {name} {first}" for name, (first, later) in named], weights


def _against_control(regression: Regression, coefficients: Coefficients) -> list[Contrast]:
    names = (shifts.SERIAL.name, shifts.CONTROL.name)
    sources = [k for k, part in enumerate(regression.parts) if part.parameter.name in names]
    factors = [own for k in sources for own in regression.parts[k].factors]
    values = Grid.of(regression, list(dict.fromkeys(factors))).values(regression, coefficients)
    gap = (values[names[0]] - values[names[1]]).mean(1)
    return [Contrast(names[0], "previous − next", "", "identity", gap, gap, tuple(sources))]
