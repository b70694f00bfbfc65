"""Trains one network."""

import copy
import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import torch
import xarray as xr
from torch import Tensor

from misrecall import fingerprint, storage
from misrecall.errors import InputError
from misrecall.networks import devices, gpus, learning, phases, seeds, turns
from misrecall.networks.checkpoints import Checkpoint, state_in, under, with_state, within
from misrecall.networks.diffusion import dynamics, hint, stages
from misrecall.networks.diffusion.gpu_kernel.check import Form
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.objectives import Objectives, batches_drawn_together
from misrecall.networks.diffusion.parameters import FastParameters, Parameters, PublishedParameters
from misrecall.networks.diffusion.simulation import final_output
from misrecall.networks.diffusion.tasks import make_task
from misrecall.networks.diffusion.tasks.base import Stimuli, Task
from misrecall.settings import NetworkSettings

SPARE_NEURONS = 3  # beside the outputs: one for the baseline, and two for a memory


@devices.one_thread()
def train(
    settings: NetworkSettings,
    seed: int,
    *,
    device: str = "auto",
    checkpoint: Checkpoint | None = None,
    preamble: xr.Dataset | None = None,
    task: Task | None = None,
) -> tuple[Network, xr.Dataset]:
    """Train a network to give the responses that its task describes, errors included.

    The start and the preamble depend on the seed, and not on the behaviour to be learned.

    Parameters
    ----------
    settings
        The task, the network's shape and the recipe.
    seed
        Of the starting weights and the training trials.
    device
        As for `misrecall.train`.
    checkpoint
        A `misrecall.networks.checkpoints.Checkpoint(folder)`, to save the training's state and
        resume from it.
    preamble
        The workflow's `preamble.nc` for these settings and this seed, or the `link.nc` of an
        earlier network in its chain. It saves time, and gives the same network.
    task
        Leave it out. `misrecall.train` and `imitate` pass the task that they made.

    Returns
    -------
    tuple
        The network and its history, as from `misrecall.train`.

    Raises
    ------
    TrainingError
        If the loss stops being finite.

    Examples
    --------
    Leave out both numbers for a real training.

    >>> from misrecall.networks.diffusion.training import train
    >>> from misrecall.settings import NetworkSettings
    >>> network, history = train(NetworkSettings(batches=3, preamble_batches=2), seed=0)
    >>> history["phase"].to_numpy().tolist()
    ['preamble', 'preamble', 'training', 'training', 'training']
    """
    with gpus.reserved(device, planned_batches(settings) * settings.batch_size) as place:
        return turns.alone(in_turns(settings, seed, place, checkpoint, preamble, task))


def in_turns(
    settings: NetworkSettings,
    seed: int,
    place: torch.device,
    checkpoint: Checkpoint | None = None,
    preamble: xr.Dataset | None = None,
    task: Task | None = None,
    quiet: bool = False,
) -> turns.Turns[tuple[Network, xr.Dataset]]:
    """As `train`, on a device that is reserved already."""
    task = copy.copy(task) if task else make_task(settings.task)  # a closed loop changes it
    last, history = yield from _learn(
        settings, task, seed, place, checkpoint, preamble, quiet=quiet
    )
    if checkpoint and settings.chain:
        storage.save(_handed_on(last, history), checkpoint.path.with_name("link.nc"))
    kept, outcome = last.outcome()
    network = as_network(settings, task, seed, kept, outcome.get("taught"))
    return network, history.assign_attrs(outcome)


def stored_start(path: str | None) -> xr.Dataset | None:
    """A `preamble.nc`, or the `link.nc` that lies beside an earlier network's `weights.nc`."""
    if path is None:
        return None
    file = Path(path).with_name("link.nc") if Path(path).name == "weights.nc" else Path(path)
    if file.exists():
        return storage.load(file)
    logging.getLogger(__name__).warning("%s is missing, so this job trains that again.", file)
    return None


def planned_batches(settings: NetworkSettings) -> int:
    chain = sum(link.batches for link in stages.chain_before(settings))
    return settings.preamble_batches + chain + settings.batches


@devices.one_thread()
def train_preamble(
    settings: NetworkSettings,
    seed: int,
    *,
    device: str = "auto",
    checkpoint: Checkpoint | None = None,
) -> xr.Dataset:
    """Only the preamble, for `train` to go on from: its history, and the parameters at its end."""
    shared = stages.preamble_of(settings)
    task = make_task(shared.task)
    with gpus.reserved(device, shared.preamble_batches * shared.batch_size) as place:
        last, history = turns.alone(
            _learn(shared, task, seed, place, checkpoint, only_preamble=True)
        )
        return _handed_on(last, history)


def _learn(
    settings: NetworkSettings,
    task: Task,
    seed: int,
    place: torch.device,
    checkpoint: Checkpoint | None,
    preamble: xr.Dataset | None = None,
    only_preamble: bool = False,
    quiet: bool = False,
) -> turns.Turns[tuple[learning.Learner, xr.Dataset]]:
    """Returns the last phase, and the history."""
    saved = None
    if checkpoint:
        saved = checkpoint.open(code(settings), settings, seed, place, task.identity)
    check_room(task, settings)
    name, fallback = dynamics.fastest_on(place, form_of(settings, task))
    objectives = start(settings, seed, dynamics.implementation(name), task)
    objectives.parameters.to(place)
    preambles = ["preamble", "holding"] if objectives.task.holding else ["preamble"]
    learners = [learner(objectives, seed, phase, place) for phase in preambles]
    # What a stored file may stand for: its settings, and how many phases it has been through.
    stored_ends = [(stages.preamble_of(settings), len(learners))]
    if not only_preamble:
        chain = stages.chain_before(settings)
        for number, link in enumerate(chain):
            earlier = replace(objectives, settings=link, task=make_task(link.task))
            learners.append(learner(earlier, seed, "training", place, number))
            learners[-1].phase = f"chain_{number + 1}"
            stored_ends.append((link, len(learners)))
        learners.append(learner(objectives, seed, "training", place, len(chain)))
    if settings.chain:
        for before, after in pairwise(learners):
            after.follows = before if before.batches else None
    done = None
    if preamble is not None and saved is None:
        done = _take_over(preamble, seed, stored_ends, learners)
    history = yield from phases.run(
        learners, "" if quiet else name, checkpoint, saved, done, dynamics=name, fallback=fallback
    )
    return learners[-1], history.assign_attrs(storage.provenance("simulated", settings, seed))


def form_of(settings: NetworkSettings, task: Task) -> Form:
    return Form(
        settings.neurons, settings.branching, settings.nonlinearity, task.outputs, task.inputs
    )


def _handed_on(last: learning.Learner, history: xr.Dataset) -> xr.Dataset:
    """The history, with all that a later phase starts from."""
    parameters = under("parameters", dict(last.parameters.named_parameters()))
    return with_state(history, parameters | under("optimiser", last.optimiser.state()))


def _take_over(
    stored: xr.Dataset,
    seed: int,
    ends: list[tuple[NetworkSettings, int]],
    learners: list[learning.Learner],
) -> xr.Dataset:
    """Put the `learners` at the end of a stored preamble or link. Returns its history."""
    trained = NetworkSettings.model_validate_json(stored.attrs["settings"])
    counts = [count for settings, count in ends if settings == trained]
    if not counts or stored.attrs["seed"] != seed:
        raise InputError(
            f"{storage.origin(stored)} is the preamble of other settings, a link of another chain, "
            "or of another seed. Delete it, or train without it."
        )
    state, last, following = state_in(stored), learners[counts[0] - 1], learners[counts[0]]
    last.parameters.load_state_dict(within(state, "parameters"))
    if following.follows and within(state, "optimiser"):
        last.optimiser.restore(within(state, "optimiser"))
    else:
        following.follows = None
    for phase in learners[: counts[0]]:
        phase.batch = phase.batches
    history = stored.drop_vars(list(state), errors="ignore")
    return history.assign(phase=history["phase"].where(history["phase"] != "training", last.phase))


def code(settings: NetworkSettings) -> str:
    """A hash of misrecall's code that trains this network."""
    return fingerprint.of_modules(__name__, task=settings.task.module())


def start(
    settings: NetworkSettings, seed: int, run: dynamics.Dynamics, task: Task | None = None
) -> Objectives:
    """An untrained network's objectives."""
    task = task or make_task(settings.task)
    check_room(task, settings)
    kind = FastParameters if settings.recipe == "fast" else PublishedParameters
    return Objectives(settings, task, kind(settings, task, seeds.stream(seed, "start")), run)


def check_room(task: Task, settings: NetworkSettings) -> None:
    if task.outputs + SPARE_NEURONS > settings.neurons:
        raise InputError(
            f"The task has too many outputs for {settings.neurons} neurons: its response takes "
            f"{task.outputs} of their dimensions (an angle takes 2, and a choice up to one less "
            "than its levels), which leaves too few for a memory. Set neurons to "
            f"{task.outputs + 14}, or give fewer outputs."
        )


def untrained(network: Network, seed: int) -> Network:
    """One like it, as it is before any training."""
    task = network.task
    parameters = start(network.settings, seed, dynamics.implementation("torch"), task).parameters
    return as_network(network.settings, task, seed, parameters)


def learner(
    objectives: Objectives, seed: int, phase: str, device: torch.device | str = "cpu", link: int = 0
) -> learning.Learner:
    """Of the `preamble`, the `holding` that may follow it, or `training` after so many links."""
    settings, task = objectives.settings, objectives.task
    generator = seeds.stream(seed, phase, device, link)
    preambles = {"preamble": settings.preamble_batches, "holding": settings.preamble_batches // 3}
    losses = {
        "preamble": objectives.preamble,
        "holding": objectives.holding,
        "diffusion": objectives.diffusion,
        "optimal": objectives.optimal,
        "squared_error": objectives.squared_error,
    }[phase if phase in preambles else settings.objective](generator)
    kind: Callable[..., learning.Learner] = learning.Learner
    if phase == "training" and settings.objective == "diffusion":
        if settings.swap_hint and task.hint_scores:
            kind = hint.HintedLearner
        kind = task.closed_loop(partial(_practise, settings, task, seed)) or kind
    return kind(
        phase,
        objectives.parameters,
        losses,
        generator,
        batches=preambles.get(phase, settings.batches),
        rate=settings.learning_rate / 2 if phase == "holding" else settings.learning_rate,
        fast=settings.recipe == "fast",
        drawn_together=batches_drawn_together(settings.batch_size),
    )


def as_network(
    settings: NetworkSettings,
    task: Task,
    seed: int,
    parameters: Parameters,
    taught: str | None = None,
) -> Network:
    """A copy on the CPU, in the paper's own terms. `taught` is the corrected task, as JSON."""
    frozen = copy.deepcopy(parameters).cpu().requires_grad_(False)
    weights = frozen.weights(task.timeline)
    embedding = {name: values.detach() for name, values in frozen.task_embedding().items()}
    calibrated = task.calibrated(taught) if taught else None
    users_task = task if task.identity else None
    return Network(settings, seed, weights, embedding, frozen.baseline, calibrated, users_task)


def _practise(
    settings: NetworkSettings,
    task: Task,
    seed: int,
    parameters: Parameters,
    taught: str,
    trials: int,
    batch: int,
) -> tuple[Stimuli, Tensor]:
    network = as_network(settings, task, seed, parameters, taught)
    generator = seeds.stream(10**7 * (seed + 1) + batch, "simulation")  # never the final trials'
    stimuli = network.task.draw_trials(trials, generator)
    return stimuli, final_output(network, stimuli, generator)
