"""The fused time loop for CPUs. `layout.h` and `backward.h` explain how it works."""

import ctypes
import time
import weakref
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.autograd.function import once_differentiable

from misrecall.networks.diffusion.weights import LEAK, Drive, Run, Weights

_FASTEST_FIRST = ("avx512", "avx2", "portable")

# Beyond this, softplus nodes' values are not stored, and the backward pass computes them again.
LARGEST_TAPE_BYTES = 2**30

_spare_tapes: list[NDArray[np.uint8]] = []
seconds_inside = {"forward": 0.0, "backward": 0.0}  # of native code, for the benchmark


class _Problem(ctypes.Structure):
    _fields_ = (
        *[
            (name, ctypes.c_int64)
            for name in ("steps", "trials", "neurons", "inputs", "outputs", "layers", "forced_from")
        ],
        ("softplus", ctypes.c_int64),
        ("keep_values", ctypes.c_int64),
        ("branching", ctypes.POINTER(ctypes.c_int64)),
        ("shown", ctypes.POINTER(ctypes.c_int64)),
        ("leak", ctypes.c_float),
        # synapses, tree, bias, readout, sensory, start, noise, teacher
        ("arrays", ctypes.c_void_p * 8),
    )


def _path(variant: str) -> str | None:
    spec = find_spec(f"{__name__}._{variant}")
    return spec.origin if spec else None


@cache
def _library(variant: str) -> ctypes.CDLL:
    library = ctypes.CDLL(_path(variant))
    library.misrecall_tape_bytes.restype = ctypes.c_int64
    return library


@cache
def variants() -> tuple[str, ...]:
    """The variants that were built and that this CPU can run, fastest first."""
    if _path("portable") is None:
        return ()
    cpu_runs = _library("portable").misrecall_cpu_runs
    return tuple(name for name in _FASTEST_FIRST if _path(name) and cpu_runs(name.encode()))


def run(weights: Weights, drive: Drive, variant: str) -> Run:
    """As `reference.run`, with gradients for the synapses, tree, biases and sensory input."""
    if variant not in variants():
        raise ValueError(f"The kernel variant {variant!r} is not among {variants()}.")
    (steps, neurons, trials), (displays, inputs, _) = drive.noise.shape, drive.sensory.shape
    outputs, sizes = len(weights.readout), weights.sizes
    teacher = torch.empty(0, outputs, trials) if drive.teacher is None else drive.teacher
    # Native code trusts these shapes.
    expected = {
        "synapses": (weights.synapses, (sizes[-1], neurons + inputs)),
        "tree": (weights.tree, (sum(sizes[1:]),)),
        "bias": (weights.bias, (steps, sum(sizes))),
        "readout": (weights.readout, (outputs, neurons)),
        "sensory": (drive.sensory, (displays, inputs, trials)),
        "start": (drive.start, (neurons, trials)),
        "noise": (drive.noise, (len(drive.shown), neurons, trials)),
        "teacher": (teacher, (min(len(teacher), steps), outputs, trials)),
    }
    for name, (array, shape) in expected.items():
        if array.shape != shape or array.dtype != torch.float32 or not array.is_cpu:
            raise ValueError(
                f"The kernel needs {name} as float32 of shape {shape} on the CPU, "
                f"not {array.dtype} of shape {tuple(array.shape)} on {array.device}."
            )
        if array.requires_grad and name in {"readout", "start", "noise", "teacher"}:
            raise ValueError(f"The kernel gives no gradient for {name}; use the reference.")
    if max(drive.shown) >= displays:
        raise ValueError(f"A step shows display {max(drive.shown)}, but there are {displays}.")

    arrays = [array.contiguous() for array, _ in expected.values()]
    layers = len(weights.branching)
    problem = _Problem(
        *(steps, trials, neurons, inputs, outputs, layers, drive.forced_from),
        weights.nonlinearity == "softplus",
        4 * weights.bias.numel() * trials <= LARGEST_TAPE_BYTES,
        (ctypes.c_int64 * layers)(*weights.branching),
        (ctypes.c_int64 * steps)(*drive.shown),
        LEAK,
        _addresses(arrays),
    )
    record = torch.is_grad_enabled() and any(array.requires_grad for array in arrays)
    return Run(*_TimeLoop.apply(_library(variant), problem, record, *arrays))


class _TimeLoop(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, library: ctypes.CDLL, problem: _Problem, record: bool, *arrays: Tensor
    ) -> tuple[Tensor, Tensor]:
        ctx.library, ctx.problem = library, problem
        rates, expected = (
            torch.empty(problem.steps, rows, problem.trials, dtype=torch.float32)
            for rows in (problem.neurons, problem.outputs)
        )
        tape = None
        if record:
            tape = _tape(library.misrecall_tape_bytes(ctypes.byref(problem)))
            ctx.save_for_backward(tape, *arrays)  # also keeps the problem's pointers alive
            ctx.set_materialize_grads(False)
        outputs = map(_address, (rates, expected, tape))
        _call(library, "forward", ctypes.byref(problem), *outputs)
        return rates, expected

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, *incoming: Tensor | None) -> tuple[Tensor | None, ...]:
        tape, synapses, tree, bias, _, sensory, *_ = ctx.saved_tensors
        gradients = [torch.zeros_like(array) for array in (synapses, tree, bias, sensory)]
        given = [None if gradient is None else gradient.contiguous() for gradient in incoming]
        _call(
            ctx.library,
            "backward",
            ctypes.byref(ctx.problem),
            *map(_address, [*given, tape]),
            _addresses(gradients),
        )
        return None, None, None, *gradients[:3], None, gradients[3], None, None, None


def _tape(size: int) -> Tensor:
    """Memory aligned to 64 bytes. It is used again, since mapping it takes as long as a pass."""
    memory = _spare_tapes.pop() if _spare_tapes else None
    if memory is None or len(memory) != size + 64:
        memory = np.empty(size + 64, np.uint8)
    aligned = memory[-memory.ctypes.data % 64 :]
    if size <= LARGEST_TAPE_BYTES:
        weakref.finalize(aligned, _spare_tapes.append, memory)
    return torch.from_numpy(aligned)


def _call(library: ctypes.CDLL, direction: str, *arguments: Any) -> None:
    started = time.perf_counter()
    failed = getattr(library, f"misrecall_{direction}")(*arguments)
    seconds_inside[direction] += time.perf_counter() - started
    if failed:
        raise MemoryError("The kernel ran out of memory. Use a smaller batch_size or network.")


def _address(array: Tensor | None) -> ctypes.c_void_p:
    return ctypes.c_void_p(None if array is None else array.data_ptr())


def _addresses(arrays: list[Tensor]) -> ctypes.Array[ctypes.c_void_p]:
    return (ctypes.c_void_p * len(arrays))(*(array.data_ptr() for array in arrays))
