"""How each program is launched: its own `Shape`, and Triton's options.

On an H100, one warp for each program was the fastest, and with under three stages the time loop
took half as long again. Without `maxnreg`, the compiler takes fewer registers, and spills the rest.
"""

from dataclasses import replace

from misrecall.networks.diffusion.gpu_kernel.layout import Shape


def of_time_loop(shape: Shape) -> tuple[Shape, dict[str, int]]:
    warps = 2 if shape.inputs > 64 else 1  # one would run out of registers
    return replace(shape, unroll=2 if _is_small(shape) else 1), {"num_warps": warps, "maxnreg": 255}


def of_leaves(shape: Shape) -> tuple[Shape, dict[str, int]]:
    if _is_small(shape):
        return replace(shape, rows=32), {"num_warps": 1, "maxnreg": 255}
    return shape, {"num_warps": 4, "maxnreg": 255}


def _is_small(shape: Shape) -> bool:
    return shape.width == shape.inputs == 16
