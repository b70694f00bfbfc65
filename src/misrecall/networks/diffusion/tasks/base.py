"""What training and simulation need to know about a task. `docs/tasks.md` shows how to add one."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType

import torch
import xarray as xr
from torch import Tensor

from misrecall.networks.diffusion.noising import GaussianMixture
from misrecall.networks.diffusion.timeline import Timeline

Stimuli = dict[str, Tensor]  # trials are the last axis of each
Embedding = dict[str, Tensor]  # the learned part of the sensory input


class Task(ABC):
    """A task's inputs and its target distribution."""

    timeline: Timeline
    preamble: Timeline  # a short version of the trial
    forced_preamble = False  # whether it overwrites the output, as the teacher will
    holding: Timeline | None = None  # a longer one, for a second preamble
    outputs: int
    input_gains: tuple[float, ...]  # for each input, how strongly the fast recipe starts it
    embedding_dims: Mapping[str, tuple[str, ...]] = MappingProxyType({})
    embedding_gain = 1.0  # how fast the fast recipe changes the embedding

    @property
    def inputs(self) -> int:
        return len(self.input_gains)

    def embedding(self, generator: torch.Generator) -> Embedding:
        """Starting values, for a task that learns a part of its input."""
        return {}

    @abstractmethod
    def draw(self, trials: int, generator: torch.Generator) -> Stimuli:
        """Random stimuli."""

    def draw_for_training(self, trials: int, generator: torch.Generator) -> Stimuli:
        """For a task that shows its rare stimuli more often in training."""
        return self.draw(trials, generator)

    @abstractmethod
    def sensory(self, stimuli: Stimuli, embedding: Embedding) -> Tensor:
        """s_t during each of the timeline's displays, as (display, input, trial)."""

    @abstractmethod
    def correct(self, stimuli: Stimuli) -> Tensor:
        """The task-optimal output, as (output, trial)."""

    @abstractmethod
    def target(self, stimuli: Stimuli) -> GaussianMixture:
        """The distribution of final outputs that the network should reproduce."""

    @abstractmethod
    def trials(self, stimuli: Stimuli, output: Tensor) -> xr.Dataset:
        """The stimuli and responses as a dataset, from the final (output, trial)."""
