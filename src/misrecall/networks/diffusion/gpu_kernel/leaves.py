"""The gradients of the leaves' weights, from those of the branches. Tiles here are (leaf, trial).

Each sum belongs to one program, so there are no atomic additions, and a run repeats exactly.
"""

import triton
import triton.language as tl

from misrecall.networks.diffusion.gpu_kernel.layout import Returning, Tape, Tree, Trials
from misrecall.networks.diffusion.gpu_kernel.nodes import (
    Tile,
    activation,
    through,
    tile_at,
    zeros,
)


@triton.jit
def weight_gradients(
    tree: Tree,
    given: Trials,
    tape: Tape,
    returning: Returning,
    of_recurrent: Tile,
    of_afferent: Tile,
    of_weights: Tile,
    of_bias: Tile,
    trials: Tile,
    shape: tl.constexpr,
) -> None:
    """One program for each block of leaves and each step. It sums over the trials."""
    leaf, step = _rows(shape.rows, shape.leaves), tl.program_id(1).to(tl.int64)
    display = tl.load(given.shown + step).to(tl.int64)
    if display >= 0:
        sums = _over_trials(tree, tape, returning, leaf, step, display, trials, shape, True)
    else:
        sums = _over_trials(tree, tape, returning, leaf, step, 0, trials, shape, False)
    weights, at = tl.load(tree.leaf_weights + leaf), step * shape.leaves + leaf
    tl.store(_onto(of_recurrent, at, shape.width), weights[:, None] * sums[0])
    tl.store(_onto(of_afferent, at, shape.inputs), weights[:, None] * sums[1])
    tl.store(of_weights + at, sums[2])
    tl.store(of_bias + at, weights * sums[3])


@triton.jit
def _rows(rows: tl.constexpr, length: tl.constexpr) -> Tile:
    """This program's rows, modulo `length`. So the last program stores some sums a second time.

    It goes by runs of 16, so that Triton sees that they can be loaded together.
    """
    row = tl.arange(0, rows)
    return (tl.program_id(0) * (rows // 16) + row // 16) % (length // 16) * 16 + row % 16


@triton.jit
def _onto(array: Tile, leaf: Tile, sources: tl.constexpr) -> Tile:
    return array + leaf[:, None] * sources + tl.arange(0, sources)[None, :]


@triton.jit
def _from(array: Tile, row: Tile, sources: tl.constexpr, shape: tl.constexpr) -> Tile:
    """The (trial, source) values of one tile of trials."""
    return tl.load(tile_at(array + row * sources, shape.tile, sources, tl.arange(0, sources)))


@triton.jit
def _over_trials(
    tree: Tree,
    tape: Tape,
    returning: Returning,
    leaf: Tile,
    step: Tile,
    display: Tile,
    trials: Tile,
    shape: tl.constexpr,
    lit: tl.constexpr,
) -> tuple[Tile, Tile, Tile, Tile]:
    recurrent = tl.load(_onto(tree.recurrent, leaf, shape.width))
    afferent = tl.load(_onto(tree.afferent, leaf, shape.inputs))
    bias = tl.load(tree.leaf_bias + step * shape.leaves + leaf)[:, None]
    branch, trial = _rows(shape.rows, shape.branches)[:, None], tl.arange(0, shape.tile)[None, :]
    of_recurrent, of_afferent = zeros(shape.rows, shape.width), zeros(shape.rows, shape.inputs)
    of_weights, of_bias = zeros(shape.rows, shape.tile), zeros(shape.rows, shape.tile)
    for first in range(0, trials, shape.tile):
        row = step * trials + first
        seen = _from(tape.seen, row, shape.width, shape)
        current = tl.dot(recurrent, seen.T)
        if lit:
            sensory = _from(tree.sensory, display * trials + first, shape.inputs, shape)
            current = tl.dot(afferent, sensory.T, current)
        current += bias
        corner = returning.of_branches + row * shape.branches
        of_branches = tl.load(corner + (branch * shape.tile + trial))
        passed = through(of_branches.to(tl.float32), current, shape)
        of_weights += of_branches.to(tl.float32) * activation(current, shape, back=True)
        of_bias += passed
        passed = passed.to(of_branches.dtype)
        of_recurrent = tl.dot(passed, seen.to(passed.dtype), of_recurrent)
        if lit:
            of_afferent = tl.dot(passed, sensory.to(passed.dtype), of_afferent)
    return of_recurrent, of_afferent, tl.sum(of_weights, 1), tl.sum(of_bias, 1)
