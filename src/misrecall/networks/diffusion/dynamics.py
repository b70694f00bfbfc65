"""Chooses among the implementations of the dynamics."""

import logging
from collections.abc import Callable
from functools import cache, partial

import torch

from misrecall.networks.diffusion import gpu_kernel, kernel, reference
from misrecall.networks.diffusion.gpu_kernel import check
from misrecall.networks.diffusion.weights import Drive, Run, Weights

Dynamics = Callable[[Weights, Drive], Run]


@cache
def fastest() -> str:
    """The name of the fastest implementation for this CPU: a kernel variant, or `torch`."""
    if kernel.variants():
        return kernel.variants()[0]
    logging.getLogger(__name__).warning(
        "misrecall is on the slow path: its native kernel was not built, so networks run on plain "
        "torch, several times slower. Install a C++ compiler (GCC or Clang) and reinstall. "
        "On Windows, use WSL."
    )
    return "torch"


def fastest_on(device: torch.device, form: check.Form) -> tuple[str, str]:
    """The name of the fastest implementation there, and the reason if that is only plain torch."""
    if device.type == "cpu":
        return fastest(), "" if kernel.variants() else "the CPU kernel was not built"
    reason = _why_not_triton(device, form)
    return "torch" if reason else "triton", reason


def implementation(name: str) -> Dynamics:
    """The dynamics of that name: `torch`, `triton`, or a variant of the CPU's kernel."""
    if name == "triton":
        return gpu_kernel.run
    return reference.run if name == "torch" else partial(kernel.run, variant=name)


def cure(fallback: str) -> str:
    if "compile" in fallback:
        return (
            "It needs Triton, a C compiler (load a GCC module, or set CC), Python's headers, and a "
            "GPU of compute capability 8.0 or more."
        )
    return "Please send us what misrecall test-gpu prints." if "differs" in fallback else ""


@cache
def _why_not_triton(device: torch.device, form: check.Form) -> str:
    """The kernel is compiled for each form of network, so it has to prove itself for each."""
    reason = gpu_kernel.why_unfit(form.neurons, form.branching, form.inputs)
    if not (reason := reason or check.examined(gpu_kernel.run, form, device)[1]):
        return ""
    reason = f"the GPU kernel was not used: {reason}"
    logging.getLogger(__name__).warning(
        "Training takes plain torch, which is slower and needs more memory, since %s. %s",
        *(reason, cure(reason)),
    )
    return reason
