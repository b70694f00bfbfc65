"""`misrecall.train`, and a training that is kept in a folder."""

import logging
from pathlib import Path
from typing import Any

import xarray as xr

from misrecall import out_folder, storage
from misrecall.errors import InputError
from misrecall.networks.checkpoints import Checkpoint
from misrecall.networks.diffusion import training
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.tasks import custom, make_task
from misrecall.networks.diffusion.tasks.base import Task
from misrecall.settings import NetworkSettings

log = logging.getLogger(__name__)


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
        A folder for `weights.nc` and `history.nc`. Call again to resume a training that was
        stopped. One that has finished is not repeated.
    device
        `cpu`, `cuda`, or `auto` for a GPU if there is one.
    checkpoint
        In place of `out`, a `misrecall.networks.checkpoints.Checkpoint`, which keeps only the
        state of the training.
    settings
        Any keys of `NetworkSettings`, such as `neurons` or `batches`.

    Returns
    -------
    Network
        The trained network.
    xarray.Dataset
        Its history: each batch's `phase`, `loss`, the loss's terms and `gradient_norm`.

    Raises
    ------
    InputError
        If the task fails `check_task`, or has too many outputs for the neurons.

    Examples
    --------
    Leave out `batches` for a real training.

    >>> import torch
    >>> import misrecall
    >>> class Echo(misrecall.Task):
    ...     timeline = misrecall.Timeline((("shown", 5), ("response", 40)), displays=("shown",))
    ...
    ...     def draw(self, trials, generator):
    ...         return {"size": 100 * torch.rand(trials, generator=generator)}
    ...
    ...     def sensory(self, stimuli, embedding):
    ...         return stimuli["size"][None, None]
    ...
    ...     def respond(self, stimuli, generator):
    ...         return torch.normal(stimuli["size"], 10, generator=generator)[None]
    >>> network, history = misrecall.train(Echo(), seed=0, batches=3, preamble_batches=0)
    >>> misrecall.simulate(network, 5)["response"].dims
    ('trial', 'output')
    """
    if out is not None and checkpoint is not None:
        raise InputError("Give `out` or `checkpoint`, not both. `out` keeps a checkpoint too.")
    if isinstance(task, NetworkSettings):
        given = NetworkSettings.checked(**task.model_dump() | settings)
        made = make_task(given.task)
    else:
        made = custom.scaled(task)
        given = NetworkSettings.checked(task=custom.settings_of(task), **settings)
    if out is None:
        return training.train(given, seed, device=device, checkpoint=checkpoint, task=made)
    with out_folder.claimed(Path(out), ["weights.nc", "history.nc", "checkpoint.nc"]):
        network = trained(Path(out), given, seed, {}, device, task=made)
        return network, storage.load(Path(out, "history.nc"))


def trained(
    folder: Path,
    settings: NetworkSettings,
    seed: int,
    attrs: dict[str, Any],
    device: str = "auto",
    seconds: float = 30,
    task: Task | None = None,
) -> Network:
    """A finished training of the same settings, task and code is not repeated."""
    task = task or make_task(settings.task)
    attrs = attrs | {"code": training.code(settings)}
    if storage.is_ours(folder / "weights.nc") and storage.is_ours(folder / "history.nc"):
        stored = storage.load(folder / "weights.nc")
        wanted = attrs | {"settings": settings.model_dump_json(), "seed": seed}
        wanted |= {"task_hash": task.identity or None}
        if all(stored.attrs.get(key) == value for key, value in wanted.items()):
            log.info("Keeping the trained network in %s.", folder)
            return Network.from_dataset(stored, task if settings.task.files else None)
    log.info("Training the network in %s.", folder)
    checkpoint = Checkpoint(folder, seconds)
    network, history = training.train(
        settings, seed, device=device, checkpoint=checkpoint, task=task
    )
    checkpoint.finish(network.to_dataset().assign_attrs(attrs), history.assign_attrs(attrs))
    return network
