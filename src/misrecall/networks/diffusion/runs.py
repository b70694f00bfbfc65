"""`misrecall.train` and `train_many`, and trainings that are kept in folders."""

import logging
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

import torch
import xarray as xr

from misrecall import out_folder, storage
from misrecall.errors import InputError, TrainingError
from misrecall.networks import devices, gpus, turns
from misrecall.networks.checkpoints import Checkpoint
from misrecall.networks.diffusion import training
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.tasks import custom, make_task
from misrecall.networks.diffusion.tasks.base import Task
from misrecall.settings import NetworkSettings

log = logging.getLogger(__name__)

FILES = ["weights.nc", "history.nc", "checkpoint.nc", "link.nc"]
TRIALS_AT_ONCE = 16_384  # in a step of all the networks on a GPU. More would only take memory


class Job(NamedTuple):
    """A network to train. `attrs` go into its files."""

    folder: Path
    settings: NetworkSettings
    seed: int
    attrs: dict[str, Any]
    task: Task | None = None
    start: str | None = None  # for `training.stored_start`


def train(
    task: Task | NetworkSettings,
    seed: int = 0,
    *,
    out: Path | str | None = None,
    device: str = "auto",
    checkpoint: Checkpoint | None = None,
    **settings: Any,
) -> tuple[Network, xr.Dataset]:
    """Train a network to behave as a task says, errors included. It takes a minute or two.

    Parameters
    ----------
    task
        An instance of your subclass of `Task`, which is checked first. For a built-in task, its
        `NetworkSettings`.
    seed
        Of the starting weights and the training trials.
    out
        A folder for `weights.nc` and `history.nc`. Call again to resume. A finished training is not
        repeated.
    device
        `cpu`, `cuda`, or `auto` for [a GPU where it pays](gpu.md#which-device).
    checkpoint
        In place of `out`, a `misrecall.networks.checkpoints.Checkpoint`, which keeps only the
        state of the training.
    settings
        Any keys of `NetworkSettings`, such as `neurons` or `batches`.

    Returns
    -------
    tuple
        The `Network`, and a dataset of its history: each batch's `phase`, `loss`, the loss's terms
        and `gradient_norm`.

    Raises
    ------
    InputError
        If the task fails `check_task`, or has too many outputs for the neurons.

    Examples
    --------
    Leave out both numbers for a real training. `Task` has another example.

    >>> import misrecall
    >>> from misrecall.settings import NetworkSettings
    >>> network, history = misrecall.train(NetworkSettings(batches=3, preamble_batches=0))
    >>> history["loss"].size
    3
    """
    if out is not None and checkpoint is not None:
        raise InputError("Give `out` or `checkpoint`, not both. `out` keeps a checkpoint too.")
    given, made = _checked(task, settings)
    if out is None:
        return training.train(given, seed, device=device, checkpoint=checkpoint, task=made)
    with out_folder.claimed(Path(out), FILES):
        network = trained(Job(Path(out), given, seed, {}, made), device)
        return network, storage.load(Path(out, "history.nc"))


def train_many(
    task: Task | NetworkSettings,
    seeds: Iterable[int],
    out: Path | str,
    *,
    device: str = "auto",
    **settings: Any,
) -> list[Network]:
    """Train a network for each seed: up to 32 at once on a GPU, or one by one on the CPU.

    Parameters
    ----------
    task
        As for `train`.
    seeds
        Such as `range(32)`.
    out
        Gets a folder `seed<k>` for each, as `train` writes it. Call again to resume.
    device, settings
        As for `train`.

    Returns
    -------
    list of Network
        In the order of the seeds.

    Examples
    --------
    Leave out both numbers for real trainings.

    >>> import misrecall
    >>> from misrecall.settings import NetworkSettings
    >>> settings = NetworkSettings(task={"swap_rate": 0.1}, batches=2, preamble_batches=0)
    >>> [network.seed for network in misrecall.train_many(settings, range(2), "networks")]
    [0, 1]
    """
    listed = list(seeds) if isinstance(seeds, Iterable) else []
    whole = all(isinstance(seed, Integral) and int(seed) >= 0 for seed in listed)
    if not (listed and whole and len(set(listed)) == len(listed)):
        raise InputError(
            f"The seeds are {seeds!r}. Give different whole numbers from 0 up, such as range(32)."
        )
    given, made = _checked(task, settings)
    jobs = [Job(Path(out, f"seed{seed}"), given, int(seed), {}, made) for seed in listed]
    with ExitStack() as claims:
        for job in jobs:
            claims.enter_context(out_folder.claimed(job.folder, FILES))
        return all_trained(jobs, device)


def trained(job: Job, device: str = "auto", seconds: float = 30) -> Network:
    """A finished training of the same settings, task and code is not repeated."""
    if network := _finished(job):
        log.info("Keeping the trained network in %s.", job.folder)
        return network
    log.info("Training the network in %s.", job.folder)
    checkpoint, start = Checkpoint(job.folder, seconds), training.stored_start(job.start)
    network, history = training.train(
        job.settings, job.seed, device=device, checkpoint=checkpoint, preamble=start, task=job.task
    )
    _store(job, checkpoint, network, history)
    return network


def all_trained(jobs: Sequence[Job], device: str = "auto", seconds: float = 30) -> list[Network]:
    train_on_gpu(jobs, device, seconds=seconds)
    return [_finished(job) or trained(job, "cpu", seconds) for job in jobs]


@devices.one_thread()
def train_on_gpu(jobs: Sequence[Job], device: str, threads: int = 1, seconds: float = 30) -> None:
    """Finish them all side by side, unless so many `threads` of the CPU are to do it instead."""
    if device == "cpu" or not (left := [job for job in jobs if not _finished(job)]):
        return
    batches = sum(training.planned_batches(job.settings) for job in left)
    size = max(job.settings.batch_size for job in left)
    with gpus.reserved(device, batches * size / min(threads, len(left))) as place:
        if place.type != "cpu":
            trainings = [_in_turns(job, place, seconds) for job in left]
            turns.together(trainings, max(1, TRIALS_AT_ONCE // size), batches)


def _checked(
    task: Task | NetworkSettings, settings: dict[str, Any]
) -> tuple[NetworkSettings, Task]:
    if isinstance(task, NetworkSettings):
        given = NetworkSettings.checked(**task.model_dump() | settings)
        return given, make_task(given.task)
    made = custom.scaled(task)
    return NetworkSettings.checked(task=custom.settings_of(task), **settings), made


def _in_turns(job: Job, place: torch.device, seconds: float) -> turns.Turns[None]:
    checkpoint, start = Checkpoint(job.folder, seconds), training.stored_start(job.start)
    try:
        network, history = yield from training.in_turns(
            job.settings, job.seed, place, checkpoint, start, job.task, quiet=True
        )
    except TrainingError as error:
        raise TrainingError(f"{job.folder}: {error}") from error
    _store(job, checkpoint, network, history)


def _attrs(job: Job) -> dict[str, Any]:
    return job.attrs | {"code": training.code(job.settings)}


def _store(job: Job, checkpoint: Checkpoint, network: Network, history: xr.Dataset) -> None:
    attrs = _attrs(job)
    checkpoint.finish(network.to_dataset().assign_attrs(attrs), history.assign_attrs(attrs))


def _finished(job: Job) -> Network | None:
    folder, settings = job.folder, job.settings
    if not (storage.is_ours(folder / "weights.nc") and storage.is_ours(folder / "history.nc")):
        return None
    stored, task = storage.load(folder / "weights.nc"), job.task or make_task(settings.task)
    wanted = _attrs(job) | {"settings": settings.model_dump_json(), "seed": job.seed}
    wanted |= {"task_hash": task.identity or None}
    if any(stored.attrs.get(key) != value for key, value in wanted.items()):
        return None
    return Network.from_dataset(stored, task if settings.task.files else None)
