"""The fused time loop for NVIDIA GPUs, in Triton. `layout.py` says how its arrays are ordered.

Triton comes with torch's CUDA build, and is imported only when the kernel first runs.
"""

from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable
from torch.nn.functional import pad

from misrecall.networks import devices
from misrecall.networks.diffusion.gpu_kernel import launch
from misrecall.networks.diffusion.gpu_kernel.layout import (
    MOST_INPUTS,
    MOST_NEURONS,
    TILE,
    Returning,
    Shape,
    Tape,
    Tree,
    Trials,
)
from misrecall.networks.diffusion.weights import Drive, Run, Weights


def why_unfit(neurons: int, branching: tuple[int, ...], inputs: int) -> str:
    """Why the kernel cannot run such a network, or nothing if it can."""
    if len(branching) != 2:
        return f"its trees have two layers, and this network's have {len(branching)}"
    if neurons > MOST_NEURONS:
        return f"it takes up to {MOST_NEURONS} neurons, and this network has {neurons}"
    if inputs > MOST_INPUTS:
        return f"it takes up to {MOST_INPUTS} inputs, and this task has {inputs}"
    return ""


def run(weights: Weights, drive: Drive, exact: bool = False) -> Run:
    """As `reference.run`, with gradients for the synapses, tree, biases and sensory input.

    `exact` is for tests: the factors of products then stay in single precision.
    """
    shape = Shape.of(weights)
    steps, _, trials = drive.noise.shape
    if not len(weights.bias) == len(drive.shown) == steps or max(drive.shown) >= len(drive.sensory):
        raise ValueError("The biases, the noise and the displays are not of one timeline.")

    def whole_tiles(values: Tensor) -> Tensor:
        if not trials % TILE:
            return values.contiguous()
        last = values[..., -1:].expand(*values.shape[:-1], -trials % TILE)
        return torch.cat([values, last], -1)

    with devices.placed_on(drive.noise.device):
        shown = devices.constant(drive.shown)
    given = Trials(
        start=whole_tiles(drive.start),
        noise=whole_tiles(drive.noise),
        teacher=whole_tiles(drive.start if drive.teacher is None else drive.teacher),
        shown=shown,
        readout=_padded(weights.readout, shape.width),
        centre=drive.start.mean(),
    )
    tree = _tree(weights, whole_tiles(drive.sensory), given.centre, shape)
    rates, expected = _TimeLoop.apply(shape, exact, given, drive.forced_from, *tree)
    if trials % TILE:  # the gradient of even a whole slice is a copy
        rates, expected = rates[..., :trials], expected[..., :trials]
    return Run(rates, expected)


def _tree(weights: Weights, sensory: Tensor, centre: Tensor, shape: Shape) -> Tree:
    """In the kernel's order. Autograd takes the gradients back to that of `Weights`."""

    def reordered(leaves: Tensor) -> Tensor:
        by_child = leaves.unflatten(-1, (-1, shape.children)).mT
        return _padded(by_child, shape.branches).flatten(-2)

    synapses = reordered(weights.synapses.T).T
    recurrent, afferent = synapses.split([shape.neurons, sensory.shape[1]], 1)
    branch_weights, leaf_weights = weights.tree.split(weights.sizes[1:])
    soma_bias, branch_bias, leaf_bias = weights.bias.split(weights.sizes, 1)
    return Tree(
        recurrent=_padded(recurrent, shape.width),
        afferent=_padded(afferent, shape.inputs),
        sensory=_padded(sensory.mT, shape.inputs),
        leaf_weights=reordered(leaf_weights),
        leaf_bias=torch.addcmul(reordered(leaf_bias), recurrent.sum(1), centre),
        branch_weights=_padded(branch_weights, shape.branches),
        branch_bias=_padded(branch_bias, shape.branches),
        soma_bias=_padded(soma_bias, shape.width),
    )


def _padded(values: Tensor, length: int) -> Tensor:
    missing = length - values.shape[-1]
    return (pad(values, (0, missing)) if missing else values).contiguous()


class _TimeLoop(torch.autograd.Function):
    @staticmethod
    def forward(
        kept: Any, shape: Shape, exact: bool, given: Trials, forced_from: int, *arrays: Tensor
    ) -> tuple[Tensor, Tensor]:
        from misrecall.networks.diffusion.gpu_kernel import time_loop

        (steps, _, trials), empty = given.noise.shape, given.noise.new_empty
        half = torch.float32 if exact else torch.float16
        tree = Tree(*arrays)
        tree = tree._replace(
            recurrent=tree.recurrent.to(half),
            afferent=tree.afferent.to(half),
            sensory=tree.sensory.to(half),
        )
        tape = Tape(
            seen=empty(steps, trials, shape.width, dtype=half),
            somas=empty(steps, trials, shape.width),
            branches=empty(steps, trials, shape.branches, dtype=half),
        )
        rates, expected = torch.empty_like(given.noise), empty(steps, shape.outputs, trials)
        tuned, options = launch.of_time_loop(shape)
        time_loop.forward[(trials // TILE,)](
            tree, given, tape, rates, expected, steps, forced_from, trials, tuned, **options
        )
        kept.save_for_backward(*tree)
        kept.shape, kept.given, kept.forced_from, kept.tape = shape, given, forced_from, tape
        return rates, expected

    @staticmethod
    @once_differentiable
    def backward(kept: Any, of_rates: Tensor, of_expected: Tensor) -> tuple[Tensor | None, ...]:
        from misrecall.networks.diffusion.gpu_kernel import leaves, time_loop

        shape, given, tape, tree = kept.shape, kept.given, kept.tape, Tree(*kept.saved_tensors)
        del kept.tape  # or its memory would be held until the next batch
        (steps, _, trials), empty = given.noise.shape, given.noise.new_empty

        tuned, options = launch.of_time_loop(shape)
        tiles = trials // TILE
        # Gradients are too small for float16. bfloat16 has the range, and fewer digits.
        small = torch.bfloat16 if shape.hardware else torch.float32
        returning = Returning(
            recurrent=(tree.recurrent * tree.leaf_weights[:, None]).to(small),
            afferent=(tree.afferent * tree.leaf_weights[:, None]).to(small),
            of_branches=torch.empty_like(tape.branches, dtype=small),
            of_sensory=torch.zeros_like(tree.sensory, dtype=torch.float32),
        )
        inner = [shape.width, shape.branches, shape.branches]
        sums = empty(tiles, steps, sum(inner))
        incoming = of_rates.contiguous(), of_expected.contiguous()
        sizes = steps, kept.forced_from, trials, tuned
        time_loop.backward[(tiles,)](
            tree, given, tape, returning, *incoming, sums, *sizes, **options
        )
        soma_bias, branch_bias, branch_weights = sums.sum(0).split(inner, 1)

        tuned, options = launch.of_leaves(shape)
        recurrent = empty(steps, shape.leaves, shape.width)
        afferent = empty(steps, shape.leaves, shape.inputs)
        leaf_weights, leaf_bias = empty(steps, shape.leaves), empty(steps, shape.leaves)
        summed = recurrent, afferent, leaf_weights, leaf_bias
        leaves.weight_gradients[(-(-shape.leaves // tuned.rows), steps)](
            tree, given, tape, returning, *summed, trials, tuned, **options
        )
        gradients = Tree(
            recurrent=recurrent.sum(0),
            afferent=afferent.sum(0),
            sensory=returning.of_sensory,
            leaf_weights=leaf_weights.sum(0),
            leaf_bias=leaf_bias,
            branch_weights=branch_weights.sum(0),
            branch_bias=branch_bias,
            soma_bias=soma_bias,
        )
        return None, None, None, None, *gradients
