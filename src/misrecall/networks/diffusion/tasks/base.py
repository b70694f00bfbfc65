"""What training and simulation need to know about a task."""

from typing import Any, Protocol

import torch
from torch import Tensor

from misrecall.networks.diffusion.noising import GaussianMixture
from misrecall.networks.diffusion.timeline import Timeline

Stimuli = dict[str, Tensor]  # trials are the last axis of each
Embedding = dict[str, Tensor]  # the learned part of the sensory input


class Task(Protocol):
    """A task's inputs and its target distribution."""

    timeline: Timeline
    preamble: Timeline  # a short version of the trial
    inputs: int
    outputs: int
    input_gains: tuple[float, ...]  # how strongly the fast recipe starts each input
    embedding_dims: dict[str, tuple[str, ...]]

    def embedding(self, generator: torch.Generator) -> Embedding:
        """Starting values."""

    def draw(self, trials: int, generator: torch.Generator) -> Stimuli:
        """Random stimuli."""

    def sensory(self, stimuli: Stimuli, embedding: Embedding) -> Tensor:
        """s_t during each of the timeline's displays, as (display, input, trial)."""

    def correct(self, stimuli: Stimuli) -> Tensor:
        """The task-optimal output, as (output, trial)."""

    def target(self, stimuli: Stimuli) -> GaussianMixture:
        """The distribution of final outputs that the network should reproduce."""

    def variables(self, stimuli: Stimuli, output: Tensor) -> dict[str, Any]:
        """The behavioural variables of the trials dataset, from the final (output, trial)."""
