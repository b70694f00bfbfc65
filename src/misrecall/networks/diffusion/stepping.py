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
from misrecall.networks.diffusion.weights import Drive


class State(NamedTuple):
    rates: Tensor  # (neuron, trial)
    chance: Tensor  # (trial,): what decides a rival's marks, once it has arrived


@dataclass(frozen=True)
class Stepper:
    """Fixed stimuli, and every draw of chance made at the step at which it acts."""

    network: Network
    stimuli: Stimuli

    @cached_property
    def task(self) -> Task:
        return self.network.task

    def start(self, rng: np.random.Generator) -> State:
        shape = self.network.weights.neurons, len(self.stimuli["cued"])
        return State(self.network.baseline + _normal(shape, rng), torch.ones(shape[1]))

    def step(self, state: State, index: int, rng: np.random.Generator) -> State:
        timeline, weights, chance = self.task.timeline, self.network.weights, state.chance
        arrives = getattr(self.task, "arrives", None)
        if arrives and index == timeline.epoch_of_step.index(arrives):
            chance = torch.from_numpy(rng.random(len(chance), dtype=np.float32))
        sensory = torch.zeros(1, self.task.inputs, len(chance))
        if timeline.shown[index] >= 0:
            sensory = self.task.sensory(self.stimuli | {"chance": chance}, self.network.embedding)
        noise = timeline.noise_sd[index] * _normal((1, *state.rates.shape), rng)
        drive = Drive(state.rates, noise, sensory, (timeline.shown[index],))
        run = dynamics.implementation(dynamics.fastest())
        return State(run(replace(weights, bias=weights.bias[[index]]), drive).rates[0], chance)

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
