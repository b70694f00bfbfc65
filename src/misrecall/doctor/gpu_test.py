"""`misrecall test-gpu`: whether a GPU trains the right networks, and how fast."""

import logging
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import torch

from misrecall import storage
from misrecall.doctor import gpu_speed
from misrecall.networks import gpus
from misrecall.networks.capacity import training as capacity
from misrecall.networks.capacity.settings import CapacitySettings
from misrecall.networks.checkpoints import Checkpoint, State
from misrecall.networks.diffusion import dynamics, runs, training
from misrecall.networks.diffusion.gpu_kernel import check
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.simulation import simulate
from misrecall.papers.radmard.targets import check_target
from misrecall.settings import IndexCuedSettings

log = logging.getLogger(__name__)

FORMS = (  # the paper's networks, one of a table with a choice, and `discover`'s with 13 places
    check.Form(),
    check.Form(nonlinearity="relu", inputs=36),
    check.Form(28, (8, 4), "relu", outputs=4, inputs=20),
    check.Form(40, (10, 4), "relu", inputs=74),
)
CAPACITY = CapacitySettings.checked(batches=100)
SPEED_UP, MOST_GB, NETWORKS, MOST_SECONDS = 10, 4, 32, 180


class Result(NamedTuple):
    """A `miss` is a target of speed that this GPU does not reach. A `FAIL` is a fault."""

    verdict: str
    check: str
    measured: str


def logged(results: Iterator[Result]) -> list[Result]:
    """A job that is cut short still shows how far it came."""
    found = []
    for result in results:
        log.info("%s: %s: %s.", *result)
        found.append(result)
    return found


def correctness() -> Iterator[Result]:
    with gpus.reserved("cuda") as gpu:
        results = [_agreement(form, gpu) for form in FORMS]
    yield from results
    with tempfile.TemporaryDirectory() as folder:
        yield _alone()
        yield _across_devices(Path(folder))
        yield _capacity()


def many_networks() -> Iterator[Result]:
    log.info("Training %d networks at once.", NETWORKS)
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        networks = runs.train_many(gpu_speed.index_swap(), range(NETWORKS), folder, device="cuda")
        seconds = time.perf_counter() - started
        histories = [storage.load(path) for path in Path(folder).glob("*/history.nc")]
    fallbacks = {history.attrs.get("fallback", "") for history in histories} - {""}
    missed = {network.seed: _behaviour(network)[1] for network in networks}
    misses = [f"seed {seed}: {miss}" for seed, miss in missed.items() if miss]
    yield Result(
        "FAIL" if fallbacks else "ok" if seconds <= MOST_SECONDS else "miss",
        f"{NETWORKS} seeds of index_swap in {MOST_SECONDS} s",
        "; ".join([f"{seconds:.0f} s", *fallbacks]),
    )
    yield Result(
        "miss" if misses else "ok",
        "each of them meets its target",
        "; ".join([f"{NETWORKS - len(misses)} of {NETWORKS}", *misses]),
    )


def speed_targets(times: pd.DataFrame) -> Iterator[Result]:
    """Of a `gpu_speed.table`."""
    largest = times[(times["dynamics"] == "triton") & (times["trials"] == times["trials"].max())]
    for row in largest.itertuples():
        yield Result(
            "ok" if row.speed_up >= SPEED_UP and row.peak_gb < MOST_GB else "miss",
            f"{row.trials:,} trials, {row.nonlinearity}: {SPEED_UP} times torch in {MOST_GB} GB",
            f"{row.speed_up:.1f} times, {row.peak_gb:.1f} GB",
        )


def _agreement(form: check.Form, gpu: torch.device) -> Result:
    tree = " x ".join(map(str, form.branching))
    name = f"kernel against reference: {form.neurons} neurons, {tree}, {form.nonlinearity}"
    log.info("Checking the %s.", name)
    errors, fault = check.examined(dynamics.implementation("triton"), form, gpu)
    if fault:
        return Result("FAIL", name, fault)
    gradients = max(error for part, error in errors.items() if "gradient" in part)
    values = max(errors["rates"], errors["outputs"])
    return Result("ok", name, f"values within {values:.0e}, gradients {gradients:.0e}")


def _alone() -> Result:
    started = time.perf_counter()
    network, history = training.train(gpu_speed.index_swap(), 0, device="cuda")
    seconds = time.perf_counter() - started
    found, missed = _behaviour(network)
    fault = missed or history.attrs.get("fallback")
    measured = f"{fault or found}; {seconds:.0f} s"
    return Result("FAIL" if fault else "ok", "index_swap meets its target", measured)


class _StoppedError(Exception):
    pass


class _Stopping(Checkpoint):
    """Stops the training once it has done so many batches."""

    def __init__(self, folder: Path, batches: int) -> None:
        super().__init__(folder, 0)
        self.batches = batches

    def save(self, state: State) -> None:
        if state["phase"] and state["batch"] >= self.batches:
            super().save(state)
            raise _StoppedError


def _across_devices(folder: Path) -> Result:
    settings = gpu_speed.index_swap()
    for device, batches in [("cuda", 96), ("cpu", 192)]:
        with suppress(_StoppedError):
            training.train(settings, 0, device=device, checkpoint=_Stopping(folder, batches))
    network, history = training.train(settings, 0, device="cuda", checkpoint=Checkpoint(folder))
    found, missed = _behaviour(network)
    whole = history.sizes["batch"] == training.planned_batches(settings)
    verdict = "ok" if whole and history.attrs["device"] == "cuda; cpu" and not missed else "FAIL"
    return Result(verdict, "and so it does from GPU to CPU and back", missed or found)


def _capacity() -> Result:
    history = capacity.train(CAPACITY, 0, device="cuda")[1]
    first, last = (float(history["error"][part].mean()) for part in (slice(5), slice(-5, None)))
    graphs = history.attrs["graph_batches"]
    return Result(
        "ok" if last < first and graphs else "FAIL",
        "a capacity network learns, in graphs",
        f"error from {first:.2f} to {last:.2f}; {graphs} of {CAPACITY.batches} batches in graphs",
    )


def _behaviour(network: Network) -> tuple[str, str]:
    """What it does on the CPU, and how that misses the workflow's test, if it does."""
    task = network.settings.task
    assert isinstance(task, IndexCuedSettings)
    judged = check_target(simulate(network, activity=False), task)
    found = f"swap rate {judged['swap_rate']:.3f} for {task.swap_rate}, SD {judged['sd']:.3f} rad"
    return found, str(judged["missed"].item())
