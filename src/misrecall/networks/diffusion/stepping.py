"""A trained network one step at a time, so that a trial can be taken up again part way."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch
import xarray as xr
from torch import Tensor

from misrecall import storage
from misrecall.networks.diffusion import dynamics
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.tasks.base import Stimuli, Task
from misrecall.networks.diffusion.timeline import Timeline
from misrecall.networks.diffusion.weights import Drive, Weights


class State(NamedTuple):
    rates: Tensor  # (neuron, trial)
    arrived: Stimuli  # those of the task's `arrivals` that have been drawn


@dataclass(frozen=True)
class Stepper:
    """Fixed stimuli, and every draw of chance made at the step at which it acts.

    Where durations vary, a trial whose epoch is over waits unchanged for the longest.
    """

    network: Network
    stimuli: Stimuli
    fresh_chance: bool = True  # or else the task's `arrivals` are stimuli like the others

    @cached_property
    def task(self) -> Task:
        return self.network.task

    @cached_property
    def timeline(self) -> Timeline:
        names = self.task.timeline.variable
        return self.task.timeline.at({name: self.stimuli[name].max() for name in names})

    @cached_property
    def weights(self) -> Weights:
        return self.network.weights.retimed(self.timeline.offset, self.timeline.denoising_steps)

    def start(self, rng: np.random.Generator) -> State:
        shape = self.weights.neurons, next(iter(self.stimuli.values())).shape[-1]
        return State(self.network.baseline + _normal(shape, rng), {})

    def step(self, state: State, index: int, rng: np.random.Generator) -> State:
        timeline, arrived, trials = self.timeline, state.arrived, state.rates.shape[1]
        for name, epoch in self.task.arrivals.items():
            if self.fresh_chance and index == timeline.epoch_of_step.index(epoch):
                arrived = arrived | {name: torch.from_numpy(rng.random(trials, dtype=np.float32))}
        sensory = torch.zeros(1, self.task.inputs, trials)
        if timeline.shown[index] >= 0:
            sensory = self.task.sensory(self.stimuli | arrived, self.network.embedding)
        noise = timeline.noise_sd[index] * _normal((1, *state.rates.shape), rng)
        drive = Drive(state.rates, noise, sensory, (timeline.shown[index],))
        weights = replace(self.weights, bias=self.weights.bias[[index]])
        rates = dynamics.implementation(dynamics.fastest())(weights, drive).rates[0]
        if (epoch := timeline.epoch_of_step[index]) in self.task.timeline.variable:
            lasts = index - timeline.epoch_of_step.index(epoch) < self.stimuli[epoch]
            rates = torch.where(lasts, rates, state.rates)
        return State(rates, arrived)

    def run(self, state: State, steps: range, rng: np.random.Generator) -> State:
        for index in steps:
            state = self.step(state, index, rng)
        return state

    def trials(self, state: State) -> xr.Dataset:
        """The stimuli, and the responses of a finished trial."""
        trials = self.task.trials(self.stimuli, self.network.weights.readout @ state.rates)
        return trials.assign_attrs(storage.provenance("simulated", self.network.settings))


def _normal(shape: tuple[int, ...], rng: np.random.Generator) -> Tensor:
    return torch.from_numpy(rng.standard_normal(shape, dtype=np.float32))
