"""Where training runs: on a GPU if there is one, and otherwise on one thread of the CPU."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import Any, TypeVar

import torch

from misrecall.errors import InputError

Result = TypeVar("Result")


def choose(wanted: str = "auto") -> torch.device:
    """`auto`, `cpu` or `cuda`."""
    if wanted not in ("auto", "cpu", "cuda"):
        raise InputError(f"Unknown device {wanted!r}. Use auto, cpu or cuda.")
    if wanted == "cpu":
        return torch.device("cpu")
    if not (problem := _gpu_problem()):
        return torch.device("cuda")
    if wanted == "cuda":
        raise InputError(f"The device 'cuda' was asked for, but {problem}. Or use device: auto.")
    # Schedulers name the GPUs that they hand out in this variable, and so do some users' shells.
    if os.environ.get("CUDA_VISIBLE_DEVICES", "") not in ("", "-1", "NoDevFiles"):
        if "SLURM_JOB_ID" in os.environ:  # on one core it would hold the GPU until its time limit
            raise InputError(
                f"This job was given a GPU and cannot use it: {problem}. To train on CPUs, add "
                "--profile slurm/cpu, or set device: cpu."
            )
        logging.getLogger(__name__).warning(
            "This job was given a GPU and cannot use it: %s. It trains on the CPU instead. "
            "To stop in this case, set device: cuda.",
            problem,
        )
    return torch.device("cpu")


def _gpu_problem() -> str:
    if not torch.backends.cuda.is_built():
        return f"torch {torch.__version__} was built without CUDA (install a CUDA build)"
    if not torch.cuda.is_available():
        return "torch finds no GPU (check the driver with nvidia-smi)"
    try:
        torch.ones(1, device="cuda").sum().item()
    except RuntimeError as error:
        if "out of memory" in str(error).lower():
            raise InputError(
                "The GPU has no free memory. Wait for what is using it (see nvidia-smi), or train "
                'on the CPU with device: cpu or CUDA_VISIBLE_DEVICES="".'
            ) from error
        return f"the GPU gives an error ({str(error).splitlines()[0]})"
    return ""


@contextmanager
def placed_on(device: torch.device) -> Iterator[None]:
    """Inside, new tensors are made on `device`. The CPU needs no such mode, which has a cost."""
    with nullcontext() if device.type == "cpu" else device:
        yield


@contextmanager
def one_thread() -> Iterator[None]:
    """The kernel uses one thread, and torch's small products only lose by using more."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def per_device(make: Callable[..., Result]) -> Callable[..., Result]:
    """Cache constant tensors, once for each device that they are made on."""

    @cache
    def cached(device: torch.device, *arguments: Any) -> Result:
        return make(*arguments)

    return lambda *arguments: cached(torch.empty(0).device, *arguments)
