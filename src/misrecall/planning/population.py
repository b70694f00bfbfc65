"""The people who are simulated, and what a second condition does to them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from misrecall.behaviour import models
from misrecall.behaviour.models.base import Model
from misrecall.behaviour.models.shared import shares
from misrecall.errors import InputError
from misrecall.planning.design import MIXTURES, SHARES, Design, Person
from misrecall.trials import Array

SPREAD = 0.3
LEAST_TARGET = 1e-3  # the odds of swaps and guesses are measured against this share


@dataclass(frozen=True)
class Population:
    """People are drawn from `centres`, and then moved by `spread` on the links' scales."""

    model: str
    design: Design
    typical: Person
    centres: Sequence[Person]
    spread: float

    def draw(self, count: int, rng: np.random.Generator, evenly: bool = False) -> list[Person]:
        """`evenly` uses each centre equally often. A person is as unusual at every set size."""
        model, people = models.load(self.model), []
        free = _free(self.model, self.design)
        limits = np.array([one.linked(np.array(one.limits, float)) for one in model.parameters])
        kinds = len(self.centres)
        chosen = (
            rng.permutation(max(count, kinds))[:count]
            if evenly
            else rng.integers(kinds, size=count)
        )
        for index in chosen % kinds:
            linked = _linked(self.model, self.centres[index])
            linked += rng.normal(0, self.spread, (len(linked), 1))
            people.append(_values(model, np.clip(linked, limits[:, :1], limits[:, 1:]), free))
        return people

    def shown(self, name: str) -> np.ndarray:
        """The set sizes at which a parameter means something."""
        several = np.array(self.design.set_sizes) > 1
        if name == "p_swap":
            return several & MIXTURES[self.model]
        if models.load(self.model).spans_set_sizes:
            return np.ones_like(several)
        names = [parameter.name for parameter in models.load(self.model).parameters]
        return (names.index(name) if name in names else 0) < _free(self.model, self.design)

    def changed(self, person: Person, name: str, amount: float) -> Person:
        """Within the parameter's range. A mixture's other shares make room."""
        amounts = amount * self.shown(name)
        if name not in SHARES:
            return person | {name: np.clip(person[name] + amounts, *_limits(self.model, name))}
        other = "p_guess" if name == "p_target" else "p_target"
        amounts = np.clip(amounts, -person[name], person[other])
        return person | {name: person[name] + amounts, other: person[other] - amounts}

    def check_effect(self, name: str, amount: float) -> None:
        known = [values for values in self.typical if self.shown(values).any()]
        if name not in known:
            raise InputError(
                f"In this design the model {self.model} has no parameter {name!r}. "
                f"Give an effect on one of: {', '.join(known)}."
            )
        room = (self.changed(self.typical, name, amount)[name] - self.typical[name])[
            self.shown(name)
        ]
        if not np.allclose(room, amount):
            raise InputError(
                f"An effect of {amount:g} takes the typical subject's {name} out of its range. "
                f"There is room for {room[np.abs(room).argmin()]:.3g}. Give a smaller effect, or "
                "other set sizes."
            )


def typical_of(model: str, design: Design, given: Mapping[str, Sequence[float]]) -> Person:
    """A parameter that is not given takes the model's usual value."""
    chosen, sizes = models.load(model), np.array(design.set_sizes)
    person = chosen.values_at(
        [np.full(len(sizes), parameter.start, float) for parameter in chosen.parameters]
    )
    names = [name for name in person if name != "p_target"]
    if not MIXTURES.get(model, True):
        names.remove("p_swap")
    for name, values in given.items():
        if name not in names:
            raise InputError(f"{model} takes no value for {name!r}. Give: {', '.join(names)}.")
        if len(values) != 1 and (chosen.spans_set_sizes or len(values) != len(sizes)):
            each = "" if chosen.spans_set_sizes else f", or one for each of {len(sizes)} set sizes"
            raise InputError(f"{name} has {len(values)} values. Give one{each}.")
        least, most = _limits(model, name)
        if not least <= min(values) <= max(values) <= most:
            raise InputError(f"{name} must be from {least:g} to {most:g}. Correct its value.")
        person[name] = np.resize(np.array(values, float), len(sizes))
    if model in MIXTURES:
        person["p_swap"] = person["p_swap"] * (sizes > 1)
        person["p_target"] = 1 - person["p_swap"] - person["p_guess"]
        if person["p_target"].min() <= 0:
            raise InputError("p_swap and p_guess must add up to less than 1. Lower one of them.")
    return _values(chosen, _linked(model, person), _free(model, design))


def _limits(model: str, name: str) -> tuple[float, float]:
    if model in MIXTURES:
        return (0, 1) if name in SHARES else shares.KAPPA_RANGE
    return next(
        parameter.limits for parameter in models.load(model).parameters if parameter.name == name
    )


@cache
def _free(model: str, design: Design) -> np.ndarray:
    """How many parameters each set size informs."""
    parts = design.parts(model, design.stimuli(1, np.random.default_rng(0)))
    return np.resize([models.load(model).free(part) for part in parts], len(design.set_sizes))


def _linked(model: str, person: Person) -> Array:
    """As (parameter, set size)."""
    if model in MIXTURES:
        target = np.maximum(person["p_target"], LEAST_TARGET)
        odds = {"guess_odds": person["p_guess"] / target, "swap_odds": person["p_swap"] / target}
        person = person | odds
    return np.array(
        [parameter.linked(person[parameter.name]) for parameter in models.load(model).parameters]
    )


def _values(model: Model, linked: Array, free: np.ndarray) -> Person:
    each = [model.values_at(column[:count]) for column, count in zip(linked.T, free, strict=True)]
    return {name: np.array([values[name] for values in each], float) for name in each[0]}
