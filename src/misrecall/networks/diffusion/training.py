"""Trains one network."""

import copy
from functools import partial
from importlib import import_module
from typing import Any

import torch
import xarray as xr

from misrecall import storage
from misrecall.jobs import fingerprint
from misrecall.networks import devices, gpus, learning, seeds
from misrecall.networks.checkpoints import Checkpoint
from misrecall.networks.diffusion import dynamics
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.objectives import Objectives, batches_drawn_together
from misrecall.networks.diffusion.parameters import FastParameters, Parameters, PublishedParameters
from misrecall.networks.diffusion.tasks import make_task
from misrecall.settings import NetworkSettings, RivalSettings


@devices.one_thread()
def train(
    settings: NetworkSettings,
    seed: int,
    *,
    device: str = "auto",
    checkpoint: Checkpoint | None = None,
) -> tuple[Network, xr.Dataset]:
    """Train a network to give the responses that its task describes, errors included.

    The start and the preamble depend on the seed but not on the behaviour to be learned, so the
    networks of one seed set out from the same weights.

    Parameters
    ----------
    settings
        The task, the network's shape and the recipe.
    seed
        Of the starting weights and the training trials.
    device
        `cpu`, `cuda`, or `auto` for a GPU if there is one.
    checkpoint
        A `misrecall.networks.checkpoints.Checkpoint(folder)`, to save the state as training goes,
        and to go on from a state that is there.

    Returns
    -------
    Network
        The trained network.
    xarray.Dataset
        Its history: each batch's `phase`, `loss`, the loss's terms and `gradient_norm`.

    Raises
    ------
    TrainingError
        If the loss stops being finite.

    Examples
    --------
    Leave out `batches` and `preamble_batches` for a real training, which takes minutes.

    >>> from misrecall.networks.diffusion.training import train
    >>> from misrecall.settings import NetworkSettings
    >>> settings = NetworkSettings(task={"swap_rate": 0.1}, batches=3, preamble_batches=2)
    >>> network, history = train(settings, seed=0)
    >>> history["phase"].to_numpy().tolist()
    ['preamble', 'preamble', 'training', 'training', 'training']
    """
    with gpus.reserved(device) as place:
        saved = checkpoint.open(code(settings), settings, seed, place) if checkpoint else None
        implementation = dynamics.fastest_on(place)
        objectives = start(settings, seed, dynamics.implementation(implementation))
        objectives.parameters.to(place)
        names = (
            ["preamble", "holding", "training"]
            if objectives.task.holding
            else ["preamble", "training"]
        )
        phases = [learner(objectives, seed, phase, place) for phase in names]
        with devices.placed_on(place):
            history = learning.run(phases, implementation, checkpoint, saved)
    history.attrs |= storage.provenance("simulated", settings, seed)
    history.attrs |= {"dynamics": implementation, "device": place.type}
    kept, outcome = phases[-1].outcome()
    return as_network(settings, seed, kept, outcome.get("taught")), history.assign_attrs(outcome)


def code(settings: NetworkSettings) -> str:
    """A hash of the code that trains this network."""
    return fingerprint.of_modules(__name__, *fingerprint.closed_loop(settings.task.kind))


def start(settings: NetworkSettings, seed: int, run: dynamics.Dynamics) -> Objectives:
    """An untrained network's objectives."""
    task = make_task(settings.task)
    kind = FastParameters if settings.recipe == "fast" else PublishedParameters
    return Objectives(settings, task, kind(settings, task, seeds.stream(seed, "start")), run)


def learner(
    objectives: Objectives, seed: int, phase: str, device: torch.device | str = "cpu"
) -> learning.Learner:
    """Of the `preamble`, the `holding` that may follow it, or the main `training`."""
    settings, task, generator = (
        objectives.settings,
        objectives.task,
        seeds.stream(seed, phase, device),
    )
    losses = getattr(objectives, settings.objective if phase == "training" else phase)(generator)
    batches = {
        "preamble": settings.preamble_batches,
        "holding": settings.preamble_batches // 3,
        "training": settings.batches,
    }
    kind: Any = learning.Learner
    if phase == "training" and settings.objective == "diffusion":
        for module in fingerprint.closed_loop(settings.task.kind):
            kind = partial(import_module(module).Matcher, task, partial(as_network, settings, seed))
    return kind(
        phase,
        objectives.parameters,
        losses,
        generator,
        batches=batches[phase],
        rate=settings.learning_rate / 2 if phase == "holding" else settings.learning_rate,
        fast=settings.recipe == "fast",
        drawn_together=batches_drawn_together(settings.batch_size),
    )


def as_network(
    settings: NetworkSettings, seed: int, parameters: Parameters, taught: str | None = None
) -> Network:
    """A copy on the CPU, in the paper's own terms. `taught` is the corrected task, as JSON."""
    calibrated = None
    if taught and isinstance(settings.task, RivalSettings):
        calibrated = RivalSettings.model_validate_json(taught)
    frozen = copy.deepcopy(parameters).cpu().requires_grad_(False)
    weights = frozen.weights(make_task(settings.task).timeline)
    embedding = {name: values.detach() for name, values in frozen.task_embedding().items()}
    return Network(settings, seed, weights, embedding, frozen.baseline, calibrated)
