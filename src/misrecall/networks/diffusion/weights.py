"""What the dynamics take: a network's weights, and what drives it on a batch of trials.

Trials are always the last axis, so that `W @ r` reads as it does in the paper.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import torch
from torch import Tensor

STEP_SECONDS = 0.05
TIME_CONSTANT_SECONDS = 0.5
LEAK = STEP_SECONDS / TIME_CONSTANT_SECONDS


def layer_sizes(neurons: int, branching: tuple[int, ...]) -> list[int]:
    """The number of nodes in each layer of the whole population, from somas to leaves."""
    return [neurons * math.prod(branching[:layer]) for layer in range(len(branching) + 1)]


@dataclass(frozen=True)
class Weights:
    """The terms of eq. 6. Nodes are numbered layer by layer, somas first, siblings together."""

    branching: tuple[int, ...]
    synapses: Tensor  # (leaf, neuron + input): W_r beside W_s
    tree: Tensor  # (node - neuron,): each node's weight onto its parent
    bias: Tensor  # (step, node): b(t)
    readout: Tensor  # (output, neuron): W_x, with orthonormal rows
    nonlinearity: str = "relu"  # of every node, or softplus

    @property
    def neurons(self) -> int:
        return self.readout.shape[1]

    @property
    def sizes(self) -> list[int]:
        return layer_sizes(self.neurons, self.branching)

    def retimed(self, offset: int, denoising_steps: int) -> "Weights":
        """For a trial with `offset` steps before the denoising. Over those, b(t) is constant."""
        if len(self.bias) == offset + denoising_steps:
            return self
        before = self.bias[:1].expand(offset, -1)
        return replace(self, bias=torch.cat([before, self.bias[-denoising_steps:]]))


class Run(NamedTuple):
    """What the dynamics give."""

    rates: Tensor  # (step, neuron, trial), after each step
    expected: Tensor  # (step, output, trial): the output before the step's noise (eq. 3)


@dataclass(frozen=True)
class Drive:
    """Everything that differs between trials, noise included, so that a run is deterministic."""

    start: Tensor  # (neuron, trial)
    noise: Tensor  # (step, neuron, trial), already scaled
    sensory: Tensor  # (display, input, trial)
    shown: tuple[int, ...]  # (step,): which display is on, or -1 for none
    teacher: Tensor | None = None  # (step, output, trial): forced on the trial's last steps

    @property
    def forced_from(self) -> int:
        return len(self.shown) - (0 if self.teacher is None else len(self.teacher))
