"""Chooses among the implementations of the dynamics."""

import logging
from collections.abc import Callable
from functools import cache, partial

import torch

from misrecall.networks import gpus
from misrecall.networks.diffusion import kernel, reference
from misrecall.networks.diffusion.weights import Drive, Run, Weights

Dynamics = Callable[[Weights, Drive], Run]


@cache
def fastest() -> str:
    """The name of the fastest implementation for this CPU: a kernel variant, or `torch`."""
    if kernel.variants():
        return kernel.variants()[0]
    logging.getLogger(__name__).warning(
        "misrecall is on the slow path: its native kernel was not built, so networks run on plain "
        "torch, several times slower. Install a C++ compiler (GCC or Clang) and reinstall."
    )
    return "torch"


def fastest_on(device: torch.device) -> str:
    if device.type == "cpu":
        return fastest()
    return "compiled" if gpus.can_compile(device) else "torch"


def implementation(name: str) -> Dynamics:
    """The dynamics of that name. `compiled` is for GPUs: the reference, with each step fused."""
    if name == "compiled":
        return partial(reference.run, somas=_compiled_step())
    return reference.run if name == "torch" else partial(kernel.run, variant=name)


@cache
def _compiled_step() -> Callable[..., torch.Tensor]:
    return torch.compile(reference.somas, dynamic=False)
