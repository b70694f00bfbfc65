"""Times a whole training step against two yardsticks, on one thread and in one run."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import torch
from threadpoolctl import threadpool_limits

from misrecall import progress
from misrecall.networks.diffusion import dynamics, kernel, seeds, soap, training
from misrecall.networks.diffusion.tasks import make_task
from misrecall.networks.diffusion.weights import layer_sizes
from misrecall.settings import IndexCuedSettings, NetworkSettings

REFERENCE_BATCHES = (16, 32, 64, 128, 256, 512)
MATRIX_SIZES = (128, 256, 512, 1024, 2048)


def benchmark(neurons: int = 16, rounds: int = 5) -> pd.DataFrame:
    """A row for each kernel variant, and for the torch reference at each batch size.

    All contestants take turns, and each keeps its best round, so that a busy moment on the
    machine counts against none of them.
    """
    settings = NetworkSettings.model_validate(
        {"task": IndexCuedSettings(swap_rate=0.1), "neurons": neurons}
    )
    entries = [(variant, settings.batch_size) for variant in kernel.variants()]
    entries += [("torch", size) for size in REFERENCE_BATCHES]
    rows, matrix_gflops = [], 0.0
    with (
        threadpool_limits(1),
        training.one_thread(),
        progress.counter("benchmark", rounds * len(entries)) as advance,
    ):
        learners = [_learner(settings, name, size) for name, size in entries]
        for _ in range(rounds):
            matrix_gflops = max(matrix_gflops, _best_matrix_product())
            for (name, size), learner in zip(entries, learners, strict=True):
                rows.append({"dynamics": name, "batch_size": size} | _time_steps(learner))
                advance(f"{name}, batches of {size}")

    table = pd.DataFrame(rows)
    table = table.loc[table.groupby(["dynamics", "batch_size"], sort=False)["step"].idxmin()]
    native = table["dynamics"] != "torch"
    trials_per_second = table["batch_size"] / table["step"]
    gflops = (kernel_operations(settings) / table["inside"] / 1e9).where(native)
    return table[["dynamics", "batch_size"]].assign(
        step_ms=1000 * table["step"],
        trials_per_second=trials_per_second,
        speed_up=trials_per_second / trials_per_second[~native].max(),
        share_in_kernel=(table["inside"] / table["step"]).where(native),
        kernel_gflops=gflops,
        matrix_gflops=matrix_gflops,
        share_of_matrix=gflops / matrix_gflops,
    )


def kernel_operations(settings: NetworkSettings) -> int:
    """The floating-point operations in one step's leaf products: one forward, two backward.

    Input columns count only on steps with input. The rest of the tree is not counted.
    """
    task = make_task(settings.task)
    with_input = sum(display >= 0 for display in task.timeline.shown)
    columns = task.timeline.steps * settings.neurons + with_input * task.inputs
    leaves = layer_sizes(settings.neurons, settings.branching)[-1]
    return 3 * 2 * leaves * columns * settings.batch_size


def _learner(settings: NetworkSettings, name: str, batch_size: int) -> training.Learner:
    settings = settings.model_copy(update={"batch_size": batch_size})
    objectives = training.start(settings, 0, dynamics.implementation(name))
    losses = objectives.diffusion(seeds.stream(0, "training"))
    learner = training.Learner(objectives, losses, settings.batches, "benchmark")
    learner.step()  # sets up the optimiser
    return learner


def _time_steps(learner: training.Learner) -> dict[str, float]:
    steps = soap.REFRESH_EVERY  # so that each round pays for one refresh
    started, inside = time.perf_counter(), kernel.seconds_inside
    for _ in range(steps):
        learner.step()
    return {
        "step": (time.perf_counter() - started) / steps,
        "inside": (kernel.seconds_inside - inside) / steps,
    }


def _best_matrix_product() -> float:
    """The GFLOP/s of the fastest float32 product that NumPy or torch manages at any size."""
    best = 0.0
    for size in MATRIX_SIZES:
        arrays = np.random.default_rng(0).random((3, size, size), dtype=np.float32)
        tensors = torch.from_numpy(arrays)
        products: list[Callable[[], object]] = [
            partial(np.matmul, arrays[0], arrays[1], out=arrays[2]),
            partial(torch.mm, tensors[0], tensors[1], out=tensors[2]),
        ]
        for product in products * (2 * max(MATRIX_SIZES) // size):
            started = time.perf_counter()
            product()
            best = max(best, 2 * size**3 / (time.perf_counter() - started) / 1e9)
    return best
