"""One simulated experiment with two conditions, and the test of their difference."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from misrecall.behaviour import models
from misrecall.behaviour.design import building, formulas
from misrecall.behaviour.design.groups import group_rows
from misrecall.behaviour.design.regression import Design
from misrecall.behaviour.design.request import Wanted
from misrecall.behaviour.inference import marginal, maximum
from misrecall.behaviour.inference.failures import FAILURES
from misrecall.behaviour.results.contrasts import Grid
from misrecall.errors import InputError
from misrecall.planning.design import MIXTURES, Person
from misrecall.planning.population import Population
from misrecall.planning.power import Outcome
from misrecall.planning.settings import PlanSettings
from misrecall.settings import SamplerSettings
from misrecall.trials import Array

CONDITIONS = "ab"


@dataclass(frozen=True)
class Experiments:
    population: Population
    settings: PlanSettings
    trials: int
    stream: Sequence[int]
    "Of their seeds."

    def __call__(self, index: int, subjects: Sequence[int], has_effect: bool) -> list[Outcome]:
        """One of each size. The smaller ones take the first subjects of the largest."""
        rng, most = np.random.default_rng([*self.stream, index, has_effect]), max(subjects)
        (name,), shown = self.settings.effect, self.population.shown(*self.settings.effect)
        people = conditions(self.population, self.settings, most, has_effect, rng)
        truths = [np.array([person[name][shown].mean() for person in some]) for some in people]
        trials = self.sessions(people, rng)
        with _without_warnings():
            if self.settings.hierarchical:
                found = [self._hierarchical(trials, count, rng) for count in subjects]
            else:
                estimates = (
                    self._joint(trials, rng) if self.settings.formulas else self._apart(trials)
                )
                found = [self._t_test(estimates[:, :count]) for count in subjects]
        planted = truths[1] - truths[0]
        return [
            Outcome(p < self.settings.alpha, estimated, planted[:count].mean(), failed)
            for count, (p, estimated, failed) in zip(subjects, found, strict=True)
        ]

    def sessions(self, people: Sequence[Sequence[Person]], rng: np.random.Generator) -> xr.Dataset:
        """Of each condition's people in turn. `place` counts a condition's subjects from 0."""
        design, count = self.population.design, len(people[0])
        trials = design.sessions(self.population.model, list(chain(*people)), self.trials, rng)
        person = np.arange(trials.sizes["trial"]) // (self.trials * len(design.set_sizes))
        condition, place = np.divmod(person, count)
        subject = 1 + (person if self.settings.between else place)
        labels = {
            "subject": subject.astype(str),
            "condition": np.array([*CONDITIONS])[condition],
            "place": place,
        }
        return trials.assign({name: ("trial", values) for name, values in labels.items()})

    def _apart(self, trials: xr.Dataset) -> Array:
        """Each (condition, subject)'s own estimate."""
        population, (name,) = self.population, self.settings.effect
        each = population.design.estimates(population.model, trials, self.trials, name)
        return each[:, population.shown(name)].mean(1).reshape(2, -1)

    def _joint(self, trials: xr.Dataset, rng: np.random.Generator) -> Array:
        """Likewise, from one fit of both conditions."""
        design, points = self._design(trials, subjects=False), []
        for rows in group_rows(trials, ["place"]).values():
            try:
                points.append(maximum.maximise(design, rows, rng).samples[0])
            except FAILURES:
                points.append(np.nan * design.start[None])
        return self._in_conditions(design, np.array(points))

    def _hierarchical(
        self, trials: xr.Dataset, subjects: int, rng: np.random.Generator
    ) -> tuple[float, float, float]:
        """As `_t_test`. Twice the smaller tail is under α if the central interval excludes 0."""
        design = self._design(trials.isel(trial=trials["place"] < subjects), subjects=True)
        try:
            posterior = marginal.approximate(design, SamplerSettings(seed=int(rng.integers(2**31))))
        except FAILURES:
            return 1.0, np.nan, 1.0
        first, second = self._in_conditions(design, posterior.coefficients[0])
        above = (second > first).mean()
        return 2 * min(above, 1 - above), (second - first).mean(), 0.0

    def _t_test(self, estimates: Array) -> tuple[float, float, float]:
        """The p value, the mean difference, and the share of subjects who failed."""
        fitted: Any = np.isfinite(estimates)
        if self.settings.between:
            samples = [
                sign * row[kept] for sign, row, kept in zip((-1, 1), estimates, fitted, strict=True)
            ]
        else:
            samples, fitted = [np.diff(estimates, axis=0)[0, fitted.all(0)]], fitted.all(0)
        if min(map(len, samples)) < 2:
            return 1.0, np.nan, 1 - fitted.mean()
        return t_test(samples), sum(sample.mean() for sample in samples), 1 - fitted.mean()

    def _design(self, trials: xr.Dataset, subjects: bool) -> Design:
        wanted = Wanted.read(formulas_of(self.population, self.settings))
        return building.build(models.load(self.population.model), trials, wanted, subjects)

    def _in_conditions(self, design: Design, beta: Array) -> Array:
        """The parameter as (condition, sample), averaged over set sizes."""
        (name,), grid = self.settings.effect, Grid.of(design, design.factors)
        sizes = np.array(self.population.design.set_sizes)[self.population.shown(name)]
        shown = (
            grid.labels["set_size"].isin(sizes.astype(str)) if "set_size" in grid.labels else True
        )
        values = grid.values(design, [beta])[name]
        return np.array(
            [values[:, shown & (grid.labels["condition"] == one)].mean(1) for one in CONDITIONS]
        )


def t_test(samples: Sequence[Array]) -> float:
    """The two-sided p value that their means add up to 0. With two samples it is Welch's."""
    variances = np.array([max(sample.var(ddof=1), 1e-18) / len(sample) for sample in samples])
    freedom = variances.sum() ** 2 / (variances**2 / [len(sample) - 1 for sample in samples]).sum()
    t = sum(sample.mean() for sample in samples) / np.sqrt(variances.sum())
    return 2 * special.stdtr(freedom, -abs(t))


def conditions(
    population: Population,
    settings: PlanSettings,
    count: int,
    has_effect: bool,
    rng: np.random.Generator,
) -> list[list[Person]]:
    """Fresh people, as they are in each condition. Without an effect, their own ones average 0."""
    if not settings.effect:
        return [population.draw(count, rng)]
    ((name, amount),) = settings.effect.items()
    sd = abs(amount) / 2 if settings.effect_sd is None else settings.effect_sd
    found: list[list[Person]] = []
    for sign in (-1, 1):
        if not found or settings.between:
            # A person's own part of the effect is split evenly, so that with no mean effect the
            # two conditions are alike even where a range cuts them short.
            people, halves = population.draw(count, rng), rng.normal(0, sd / 2, count)
        changes = sign * halves + amount * (has_effect and sign > 0)
        found.append(
            [population.changed(one, name, by) for one, by in zip(people, changes, strict=True)]
        )
    return found


def formulas_of(population: Population, settings: PlanSettings) -> Sequence[str]:
    """Those given. Otherwise, for a hierarchy, every parameter may differ in every cell."""
    if settings.formulas or not settings.hierarchical:
        return settings.formulas
    model, sizes = models.load(population.model), population.design.set_sizes
    names = [parameter.name for parameter in model.parameters]
    if population.model in MIXTURES:
        names = ["kappa", "p_guess", "p_swap"]
    terms = "condition" + " * set_size" * (len(sizes) > 1 and not model.spans_set_sizes)
    return [f"{name} ~ {terms}" for name in names if population.shown(name).any()]


def check(population: Population, texts: Sequence[str], effect: str) -> None:
    """The formulas must be able to show the effect, and must tell the set sizes apart."""
    relevant = [text for text in texts if effect in (formulas.parse(text).parameter, "p_target")]
    if "condition" not in formulas.columns(relevant):
        raise InputError(
            f"No formula lets {effect} differ between the conditions. "
            f"Add --formula '{effect.replace('p_target', 'p_guess')} ~ condition'."
        )
    several = len(population.design.set_sizes) > 1
    apart = not models.load(population.model).spans_set_sizes
    if several and apart and "set_size" not in formulas.columns(texts):
        raise InputError(
            "These formulas would give all set sizes the same parameters. "
            "Add set_size to them, or give one --set-size."
        )


def describe_test(settings: PlanSettings) -> str:
    kind = "Welch's t test" if settings.between else "paired t test"
    kind = "hierarchical test" if settings.hierarchical else kind
    return f"two-sided {kind} at α = {settings.alpha:g}"


@contextmanager
def _without_warnings() -> Iterator[None]:
    """Among thousands of simulated people, some estimates are bound to lie on a limit."""
    logger = logging.getLogger("misrecall.behaviour")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
