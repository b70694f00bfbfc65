"""What the analyses need of a network, and what they give back."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
import xarray as xr

from misrecall.analysis.coding import Code
from misrecall.trials import Array

Result = TypeVar("Result", xr.Dataset, xr.DataArray)


@dataclass(frozen=True)
class System:
    """Some trials of fixed stimuli, one step at a time. States are (trial, unit)."""

    start: Callable[[np.random.Generator], Array]
    step: Callable[[Array, int, np.random.Generator], Array]  # draws all chance from the generator
    output: Callable[[Array], Array]  # (trial, channel), from the last state
    velocity: Callable[[Array], Array]  # a second, without input or noise, before the response
    code: Code  # of the output
    spread: float  # the root mean square distance between two responses of the task, coded
    memory: Array  # (unit, direction): an orthonormal basis of all that is not the output
    stimuli: dict[str, Array]  # each as (trial, feature)
    epochs: tuple[str, ...]  # of each step
    delay: range  # its steps. Any epochs between it and the first input are over when it starts
    seconds: float  # of a step

    @property
    def steps(self) -> int:
        return len(self.epochs)

    @property
    def offset(self) -> int:
        """The first step of the response."""
        return self.epochs.index(self.epochs[-1])

    @cached_property
    def states(self) -> Array:
        """(steps + 1, trial, unit): one run, after each number of steps."""
        rng = np.random.default_rng(0)
        states = [self.start(rng)]
        for index in range(self.steps):
            states.append(self.step(states[-1], index, rng))
        return np.stack(states)

    def finish(self, state: Array, after: int, seed: int) -> Array:
        """The (trial, channel) responses, from the state after so many steps.

        One seed gives a step the same noise wherever the run starts, so that runs compare well.
        """
        for index in range(after, self.steps):
            state = self.step(state, index, np.random.default_rng([seed, index]))
        return self.code.settle(self.output(state).T).T

    def moments(self, count: int, first: int = 0) -> list[int]:
        """About `count` numbers of steps from `first` to the end, with the response's start."""
        before = np.linspace(first, self.offset, count // 3 + 1)
        during = np.linspace(self.offset, self.steps, count - count // 3)
        return sorted({round(steps) for steps in (*before, *during)})

    def times(self, after: list[int] | range) -> xr.Variable:
        return xr.Variable("time", np.round(self.seconds * np.array(after), 6), {"units": "s"})


class Finding(NamedTuple):
    topic: str
    about: str  # a stimulus, or a part of the response
    answer: str  # one word or two. It is empty if nothing was found
    sentence: str


def coding_directions(state: Array, features: Array) -> Array:
    """(feature, unit): how the state changes with each feature, the others being equal."""
    return np.linalg.lstsq(features - features.mean(0), state - state.mean(0), rcond=1e-6)[0]


def trained_and_untrained(result: Result) -> tuple[Result, Result]:
    """The first `network` is the one in question, and the rest are its controls."""
    return result.isel(network=0), result.isel(network=slice(1, None))
