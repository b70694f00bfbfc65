"""The arithmetic that the programs share. Its arguments are tiles of numbers."""

from typing import TypeAlias

import triton
import triton.language as tl

from misrecall.networks.diffusion import weights

Tile: TypeAlias = tl.tensor  # of numbers or of their addresses, or a single one

LEAK = tl.constexpr(weights.LEAK)
LOG2_E, LN_2 = tl.constexpr(1.4426950408889634), tl.constexpr(0.6931471805599453)


@triton.jit
def activation(current: Tile, shape: tl.constexpr, back: tl.constexpr = False) -> Tile:
    """On the way `back`, a softplus shares the tanh of `through`, which is a little less exact."""
    value = tl.maximum(current, 0.0, tl.PropagateNan.ALL)
    if shape.softplus:
        if not shape.hardware:
            value += tl.log(1 + tl.exp(-tl.abs(current)))
        elif back:
            slope = tl.abs(_instruction("tanh.approx.f32 $0, $1;", 0.5 * current))
            value += LN_2 - LN_2 * _instruction("lg2.approx.ftz.f32 $0, $1;", 1 + slope)
        else:  # Triton's own logarithm is a long polynomial
            small = _instruction("ex2.approx.ftz.f32 $0, $1;", -LOG2_E * tl.abs(current))
            value += LN_2 * _instruction("lg2.approx.ftz.f32 $0, $1;", 1 + small)
    return value


@triton.jit
def through(gradient: Tile, current: Tile, shape: tl.constexpr) -> Tile:
    """From the gradient of a node's activation to that of its current."""
    if not shape.softplus:
        passed = tl.where(current > 0, gradient, 0.0)
    elif shape.hardware:
        half = 0.5 * gradient
        passed = half + half * _instruction("tanh.approx.f32 $0, $1;", 0.5 * current)
    else:
        passed = gradient * tl.sigmoid(current)
    return passed


@triton.jit
def tile_at(first: Tile, rows: tl.constexpr, stride: tl.constexpr, columns: Tile) -> Tile:
    """The addresses of some `columns` of an array, in so many `rows` from the `first`."""
    return first + (tl.arange(0, rows)[:, None] * stride + columns[None, :])


@triton.jit
def zeros(rows: tl.constexpr, columns: tl.constexpr) -> Tile:
    return tl.zeros((rows, columns), tl.float32)


@triton.jit
def _instruction(assembly: tl.constexpr, values: Tile) -> Tile:
    return tl.inline_asm_elementwise(assembly, "=r,r", [values], tl.float32, True, 1)
