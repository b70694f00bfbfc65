"""What the GPU's programs are given. It imports no Triton.

A *branch* is a node between a soma and its leaves. Branches are numbered as in `Weights`, and are
padded to whole blocks. Leaves are in another order: all first children, then all second ones, and
so on. So one block of leaves adds into one block of branches, and a tree of any size fits.

Nodes are the last axis of the kernel's own arrays. Then the offsets within a tile are known when
the programs are compiled, and take no registers.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from torch import Tensor

from misrecall.networks.diffusion.weights import Weights

MOST_NEURONS, MOST_INPUTS = 64, 128  # more would not fit in a thread's registers
TILE = 16  # trials that are taken together. They are padded to whole tiles


@dataclass(frozen=True)
class Shape:
    """What is known when the programs are compiled. Triton's cache goes by these fields alone."""

    neurons: int
    width: int  # the neurons, padded to a power of two
    inputs: int  # padded likewise
    fan: int  # branches of a soma
    children: int  # leaves of a branch
    block: int  # branches that a tile takes at a time
    branches: int
    leaves: int
    outputs: int
    softplus: bool
    hardware: bool  # or else Triton's interpreter runs them, which knows no assembly or bfloat16
    tile: int = TILE
    # The rest differs between the programs, as `launch.py` says.
    rows: int = 64  # leaves whose gradients are summed together
    unroll: int = 1  # blocks of leaves in one pass of a loop

    @classmethod
    def of(cls, weights: Weights) -> "Shape":
        neurons, (fan, children) = weights.neurons, weights.branching
        width, inputs = padded(neurons), padded(weights.synapses.shape[1] - neurons)
        block = 32 if width == 16 and inputs <= 64 else 16  # wide tiles leave registers for fewer
        branches = math.ceil(neurons * fan / block) * block
        return cls(
            *(neurons, width, inputs, fan, children, block, branches, branches * children),
            outputs=len(weights.readout),
            softplus=weights.nonlinearity == "softplus",
            hardware=weights.readout.is_cuda,
        )


def padded(length: int) -> int:
    """A side of a tile that tensor cores can take."""
    return max(16, 1 << (length - 1).bit_length())


class Tree(NamedTuple):
    """The weights, and the sensory input."""

    recurrent: Tensor  # (leaf, width)
    afferent: Tensor  # (leaf, input)
    sensory: Tensor  # (display, trial, input)
    leaf_weights: Tensor  # (leaf,)
    leaf_bias: Tensor  # (step, leaf), for rates less the centre
    branch_weights: Tensor  # (branch,)
    branch_bias: Tensor  # (step, branch)
    soma_bias: Tensor  # (step, width)


class Trials(NamedTuple):
    """The rest, which gets no gradient. Trials fill whole tiles."""

    start: Tensor  # (neuron, trial)
    noise: Tensor  # (step, neuron, trial)
    teacher: Tensor  # (forced step, output, trial)
    shown: Tensor  # (step,)
    readout: Tensor  # (output, width)
    centre: Tensor  # one number near the rates


class Tape(NamedTuple):
    """What the way back needs. Leaves are computed again, since they would take 7 GB."""

    seen: Tensor  # (step, trial, width): the rates that the leaves saw, less the centre
    somas: Tensor  # (step, trial, width): their currents
    branches: Tensor  # (step, trial, branch): their currents


class Returning(NamedTuple):
    """The way back's own arrays."""

    recurrent: Tensor  # (leaf, width), times the leaves' weights
    afferent: Tensor  # (leaf, input), likewise
    of_branches: Tensor  # (step, tile, branch, trial in the tile): their currents' gradients
    of_sensory: Tensor  # (display, trial, input)
