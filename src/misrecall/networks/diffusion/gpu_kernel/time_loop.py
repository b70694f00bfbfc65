"""Through a trial and back. One program takes one tile of trials, as (trial, node).

`row` counts over steps and trials together, and is that of the tile's first trial at this step.
`lit` is whether a display is on. Each case is compiled by itself, since most steps have none.
`displayed` is like `row`, but counts over displays and trials.
"""

import triton
import triton.language as tl

from misrecall.networks.diffusion.gpu_kernel.layout import Returning, Tape, Tree, Trials
from misrecall.networks.diffusion.gpu_kernel.nodes import (
    LEAK,
    Tile,
    activation,
    through,
    tile_at,
    zeros,
)

STAGES = tl.constexpr(3)  # blocks whose weights are on their way from memory


@triton.jit(do_not_specialize=["steps", "forced_from"])
def forward(
    tree: Tree,
    given: Trials,
    tape: Tape,
    rates: Tile,
    expected: Tile,
    steps: Tile,
    forced_from: Tile,
    trials: Tile,
    shape: tl.constexpr,
) -> None:
    """As `reference.run`."""
    first, trials = tl.program_id(0).to(tl.int64) * shape.tile, trials.to(tl.int64)
    trial, centre = first + tl.arange(0, shape.tile), tl.load(given.centre)
    real = tl.arange(0, shape.width)[None, :] < shape.neurons
    state = tl.load(_outside(given.start, 0, first, trials, shape), real, 0.0)
    for step in range(steps):
        row = step * trials + first
        noise = tl.load(_outside(given.noise, step, first, trials, shape), real, 0.0)
        display = tl.load(given.shown + step)
        if step >= forced_from:
            teacher = given.teacher + (step - forced_from) * shape.outputs * trials + trial
            for output in range(shape.outputs):  # the directions are orthogonal
                direction = _direction(given, output, shape)
                missed = tl.load(teacher + output * trials) - tl.sum(state * direction, 1)
                state += missed[:, None] * direction

        # Half precision would round a rate of 200 to the nearest eighth.
        tl.store(_neurons(tape.seen, row, shape), state - centre)
        # Values pass to and from the tree through the tape. Otherwise Triton keeps the state in
        # several layouts at once, and runs out of registers.
        tl.debug_barrier()
        if display >= 0:
            _somas(tree, tape, display * trials + first, step, row, shape, True)
        else:
            _somas(tree, tape, first, step, row, shape, False)
        tl.debug_barrier()

        state += LEAK * (activation(tl.load(_neurons(tape.somas, row, shape)), shape) - state)
        for output in range(shape.outputs):
            along = tl.sum(state * _direction(given, output, shape), 1)
            tl.store(expected + (step * shape.outputs + output) * trials + trial, along)
        state += noise
        tl.store(_outside(rates, step, first, trials, shape), state, real)


@triton.jit(do_not_specialize=["steps", "forced_from"])
def backward(
    tree: Tree,
    given: Trials,
    tape: Tape,
    returning: Returning,
    of_rates: Tile,
    of_expected: Tile,
    sums: Tile,
    steps: Tile,
    forced_from: Tile,
    trials: Tile,
    shape: tl.constexpr,
) -> None:
    """Leaves the gradients of the branches and of the sensory input in `returning`.

    `sums` gets this tile's gradients of the somas' biases, the branches', and their weights.
    """
    tile, trials = tl.program_id(0).to(tl.int64), trials.to(tl.int64)
    first = tile * shape.tile
    trial, gradient = first + tl.arange(0, shape.tile), zeros(shape.tile, shape.width)
    real = tl.arange(0, shape.width)[None, :] < shape.neurons
    for back in range(steps):
        step = steps - 1 - back
        row = step * trials + first
        display = tl.load(given.shown + step)
        gradient += tl.load(_outside(of_rates, step, first, trials, shape), real, 0.0)
        for output in range(shape.outputs):
            along = tl.load(of_expected + (step * shape.outputs + output) * trials + trial)
            gradient += along[:, None] * _direction(given, output, shape)

        of_somas = through(LEAK * gradient, tl.load(_neurons(tape.somas, row, shape)), shape)
        summed = sums + (tile * steps + step) * (shape.width + 2 * shape.branches)
        tl.store(summed + tl.arange(0, shape.width), tl.sum(of_somas, 0))
        _back_to_branches(tree, tape, returning, of_somas, summed + shape.width, row, shape)

        gradient *= 1 - LEAK
        if display >= 0:
            at = display * trials + first
            gradient = _back_to_rates(tree, tape, returning, gradient, at, step, row, shape, True)
        else:
            gradient = _back_to_rates(tree, tape, returning, gradient, 0, step, row, shape, False)

        if step >= forced_from:
            for output in range(shape.outputs):
                direction = _direction(given, output, shape)
                gradient -= tl.sum(gradient * direction, 1)[:, None] * direction


@triton.jit
def _outside(array: Tile, step: Tile, first: Tile, trials: Tile, shape: tl.constexpr) -> Tile:
    """A tile of one of the caller's arrays, which are (step, neuron, trial) and have no padding."""
    corner, neuron = array + step * shape.neurons * trials + first, tl.arange(0, shape.width)
    return corner + (neuron[None, :] * trials.to(tl.int32) + tl.arange(0, shape.tile)[:, None])


@triton.jit
def _neurons(array: Tile, row: Tile, shape: tl.constexpr) -> Tile:
    return tile_at(array + row * shape.width, shape.tile, shape.width, tl.arange(0, shape.width))


@triton.jit
def _branches(tape: Tape, row: Tile, first: Tile, shape: tl.constexpr) -> Tile:
    corner = tape.branches + row * shape.branches + first
    return tile_at(corner, shape.tile, shape.branches, tl.arange(0, shape.block))


@triton.jit
def _direction(given: Trials, output: Tile, shape: tl.constexpr) -> Tile:
    return tl.load(given.readout + output * shape.width + tl.arange(0, shape.width))[None, :]


@triton.jit
def _inputs(array: Tile, row: Tile, shape: tl.constexpr) -> Tile:
    return tile_at(array + row * shape.inputs, shape.tile, shape.inputs, tl.arange(0, shape.inputs))


@triton.jit
def _onto(weights: Tile, first: Tile, sources: tl.constexpr, shape: tl.constexpr) -> Tile:
    """The (leaf, source) weights of one block of leaves, from the `first`."""
    return tl.load(tile_at(weights + first * sources, shape.block, sources, tl.arange(0, sources)))


@triton.jit
def _leaves(
    tree: Tree,
    seen: Tile,
    sensory: Tile,
    step: Tile,
    first: Tile,
    shape: tl.constexpr,
    lit: tl.constexpr,
) -> Tile:
    """The currents of one block of leaves, from the `first`."""
    bias = tl.load(tree.leaf_bias + step * shape.leaves + first + tl.arange(0, shape.block))
    current = tl.dot(seen, _onto(tree.recurrent, first, shape.width, shape).T)
    if lit:
        current = tl.dot(sensory, _onto(tree.afferent, first, shape.inputs, shape).T, current)
    return current + bias[None, :]


@triton.jit
def _somas(
    tree: Tree,
    tape: Tape,
    displayed: Tile,
    step: Tile,
    row: Tile,
    shape: tl.constexpr,
    lit: tl.constexpr,
) -> None:
    """Puts their currents on the tape (eq. 6)."""
    neuron, within = tl.arange(0, shape.width), tl.arange(0, shape.block)
    seen, somas = tl.load(_neurons(tape.seen, row, shape)), zeros(shape.tile, shape.width)
    sensory = tl.load(_inputs(tree.sensory, displayed, shape))
    for first in range(0, shape.branches, shape.block):
        branch, current = first + within, zeros(shape.tile, shape.block)
        bias = tl.load(tree.branch_bias + step * shape.branches + branch)[None, :]
        weights = tl.load(tree.branch_weights + branch)[None, :]
        # Over a fixed count of children, the compiler would unroll them all, and spill registers.
        for leaf in tl.range(
            first,
            shape.leaves,
            shape.branches,
            num_stages=STAGES,
            loop_unroll_factor=shape.unroll,
        ):
            leaves = activation(_leaves(tree, seen, sensory, step, leaf, shape, lit), shape)
            current += leaves * tl.load(tree.leaf_weights + leaf + within)[None, :]
        current += bias
        tl.store(_branches(tape, row, first, shape), current)

        # A product with ones sums each soma's branches. In two parts, it loses no digits.
        sent = activation(current, shape) * weights
        parent = (branch[:, None] // shape.fan == neuron[None, :]).to(seen.dtype)
        coarse = sent.to(seen.dtype)
        somas = tl.dot(coarse, parent, tl.dot((sent - coarse).to(seen.dtype), parent, somas))
    somas += tl.load(tree.soma_bias + step * shape.width + neuron)[None, :]
    tl.store(_neurons(tape.somas, row, shape), somas)


@triton.jit
def _of_branches(returning: Returning, row: Tile, first: Tile, shape: tl.constexpr) -> Tile:
    branch, trial = first + tl.arange(0, shape.block)[None, :], tl.arange(0, shape.tile)[:, None]
    return returning.of_branches + row * shape.branches + (branch * shape.tile + trial)


@triton.jit
def _back_to_branches(
    tree: Tree,
    tape: Tape,
    returning: Returning,
    of_somas: Tile,
    sums: Tile,
    row: Tile,
    shape: tl.constexpr,
) -> None:
    neuron = tl.arange(0, shape.width)
    of_somas = of_somas.to(tl.bfloat16 if shape.hardware else tl.float32)
    for first in tl.range(0, shape.branches, shape.block, num_stages=STAGES):
        branch = first + tl.arange(0, shape.block)
        current = tl.load(_branches(tape, row, first, shape)).to(tl.float32)
        parent = tl.where(branch[None, :] // shape.fan == neuron[:, None], 1.0, 0.0)
        of_sent = tl.dot(of_somas, parent.to(of_somas.dtype))
        weights = tl.load(tree.branch_weights + branch)[None, :]
        of_branches = through(of_sent * weights, current, shape)
        tl.store(sums + branch, tl.sum(of_branches, 0))
        of_weights = of_sent * activation(current, shape, back=True)
        tl.store(sums + shape.branches + branch, tl.sum(of_weights, 0))
        tl.store(_of_branches(returning, row, first, shape), of_branches)
    tl.debug_barrier()  # other threads will read them


@triton.jit
def _back_to_rates(
    tree: Tree,
    tape: Tape,
    returning: Returning,
    gradient: Tile,
    displayed: Tile,
    step: Tile,
    row: Tile,
    shape: tl.constexpr,
    lit: tl.constexpr,
) -> Tile:
    """Adds to the `gradient` of the rates what reaches them through the leaves."""
    seen = tl.load(_neurons(tape.seen, row, shape))
    sensory = tl.load(_inputs(tree.sensory, displayed, shape))
    of_sensory = tl.load(_inputs(returning.of_sensory, displayed, shape))
    for first in range(0, shape.branches, shape.block):
        of_branches = tl.load(_of_branches(returning, row, first, shape))
        for leaf in tl.range(
            first,
            shape.leaves,
            shape.branches,
            num_stages=STAGES,
            loop_unroll_factor=shape.unroll,
        ):
            current = _leaves(tree, seen, sensory, step, leaf, shape, lit)
            passed = through(of_branches.to(tl.float32), current, shape).to(of_branches.dtype)
            gradient = tl.dot(
                passed, _onto(returning.recurrent, leaf, shape.width, shape), gradient
            )
            if lit:
                onto = _onto(returning.afferent, leaf, shape.inputs, shape)
                of_sensory = tl.dot(passed, onto, of_sensory)
    if lit:
        tl.store(_inputs(returning.of_sensory, displayed, shape), of_sensory)
    return gradient
