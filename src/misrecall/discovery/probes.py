"""Experiments on a trained network: two items at fixed places, twin trials, and second reports."""

import numpy as np
import torch
import xarray as xr
from numpy.typing import NDArray

from misrecall import storage
from misrecall.analysis.commitment import commitment_curve
from misrecall.behaviour.models.shared.chances import Chances, by_type, item_errors
from misrecall.behaviour.models.shared.shares import maximise
from misrecall.networks import seeds
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.simulation import simulate, with_fixed
from misrecall.networks.diffusion.stepping import State, Stepper
from misrecall.networks.diffusion.tasks.trial_design import delay_steps, item_epochs
from misrecall.networks.diffusion.weights import STEP_SECONDS
from misrecall.settings import ExperimentSettings, Recall
from misrecall.trials import RESPONSE_TYPES

PAIR_TRIALS, TWIN_TRIALS, DISPLAYS = 9000, 4000, 4000
CLOSE = np.pi / 4  # a twin's response counts if it is this close to one of the two items
AFTER_CUE = (3, 10, 20, 30)  # steps from its offset


def pair_trials(network: Network, task: ExperimentSettings, gap: int) -> xr.Dataset:
    """Trials of the least set size above one, which cue one of two fixed places `gap` apart.

    Only those two items are kept. A response to any other counts as a guess.
    """
    count, seed = count_for(network, PAIR_TRIALS), 100 * network.seed + gap
    fixed = _pair_stimuli(task, count, gap, np.random.default_rng(seed))
    return with_response_types(simulate(network, count, seed, fixed=fixed))


def with_response_types(trials: xr.Dataset) -> xr.Dataset:
    """The first two items, one of them cued, with each response's probabilities."""
    errors = item_errors(trials)
    kinds = Chances.of_mixture(trials, *maximise(errors, cautious=True).values).joint(errors)
    shares = by_type(np.column_stack([kinds[:, :2], kinds[:, 2:].sum(1)]))
    types = {name: ("trial", share) for name, share in zip(RESPONSE_TYPES, shares.T, strict=True)}
    return trials.isel(item=slice(2)).assign(types)


def commitment(network: Network, task: ExperimentSettings) -> xr.Dataset:
    """The commitment curve of swaps between neighbours, over the `time` from cue onset."""
    count, seed = count_for(network, TWIN_TRIALS), 100 * network.seed + 98
    rng = np.random.default_rng(seed)
    # Colours that are far apart, so that an imprecise response is not taken for a swap.
    fixed = _pair_stimuli(task, count, 1, rng, margin=min(np.pi / 2, np.pi / _least_size(task)))
    drawn = network.task.draw_trials(count, seeds.stream(seed, "simulation"))
    stepper = Stepper(network, with_fixed(drawn, fixed))

    def swapped(state: State) -> np.ndarray:
        errors = np.abs(item_errors(stepper.trials(state)))[:, :2]
        return np.where(errors.min(1) < CLOSE, errors.argmin(1), np.nan)

    epochs = np.array(stepper.timeline.epoch_of_step)
    stimulus, cue = (
        np.flatnonzero(np.isin(epochs, item_epochs(task))),
        np.flatnonzero(epochs == "cue"),
    )
    onset, offset = cue[0], cue[-1] + 1
    after = [stimulus[0], stimulus[-1] + 1, onset, offset, *(offset + n for n in AFTER_CUE)]
    curve = commitment_curve(
        stepper.start, stepper.step, swapped, len(epochs), [*after, len(epochs)], seed
    )
    time = np.round(STEP_SECONDS * (curve["after"].to_numpy() - onset), 6)
    return (
        curve.rename(after="time")
        .assign_coords(time=("time", time, {"units": "s"}))
        .assign(
            settled_before_cue=curve["commitment"].sel(after=onset, drop=True),
            settled_by_cue_offset=curve["commitment"].sel(after=offset, drop=True),
        )
        .assign_attrs(storage.provenance("simulated", network.settings, seed))
    )


def two_reports(network: Network) -> xr.Dataset:
    """Each display is remembered once, and then recalled from cue onset under two cues."""
    seed = 100 * network.seed + 97
    rng = np.random.default_rng(seed)
    drawn = network.task.draw_trials(count_for(network, DISPLAYS), seeds.stream(seed, "simulation"))
    sizes = drawn["report"].isfinite().sum(0)
    first = {name: values[..., sizes > 1] for name, values in drawn.items()}
    sizes = sizes[sizes > 1]
    further = torch.from_numpy(rng.integers(1, sizes.numpy()))
    second = first | {"cued": (first["cued"] + further) % sizes}

    shown = Stepper(network, first)
    timeline = shown.timeline
    onset = timeline.epoch_of_step.index("cue")
    memory = shown.run(shown.start(rng), range(onset), rng)
    reports = []
    for order, stimuli in enumerate([first, second], 1):
        stepper = Stepper(network, stimuli)
        trials = stepper.trials(stepper.run(memory, range(onset, timeline.steps), rng))
        labels = {"display": np.arange(len(sizes)), "order": np.full(len(sizes), order)}
        reports.append(trials.assign({name: ("trial", values) for name, values in labels.items()}))
    return xr.concat(reports, "trial").assign_attrs(seed=seed)


def count_for(network: Network, most: int) -> int:
    """A short training is only a test, and gets fewer trials."""
    return min(most, max(500, 5 * network.settings.batches))


def _least_size(task: ExperimentSettings) -> int:
    return min(recall.set_size for recall in task.behaviour if recall.set_size > 1)


def probed_cell(task: ExperimentSettings) -> Recall:
    """That of the experiments on two items: the longest delay, and if it can, no early cue."""
    cells = [recall for recall in task.behaviour if recall.set_size == _least_size(task)]
    return max(cells, key=lambda cell: (cell.validity == "neutral", cell.delay or 0))


def displays(
    task: ExperimentSettings,
    size: int,
    count: int,
    rng: np.random.Generator,
    gap: int = 1,
    margin: float = 0.0,
) -> dict[str, NDArray]:
    """Random colours at fixed places, of which the first two are `gap` apart."""
    margin = max(margin, task.margin)
    free = rng.uniform(0, 2 * np.pi - size * margin, (count, size))
    colours = free + margin * free.argsort(1).argsort(1) + rng.uniform(0, 2 * np.pi, (count, 1))
    return {
        "report": np.pad(colours, ((0, 0), (0, task.items - size)), constant_values=np.nan),
        "place": np.array(list(dict.fromkeys([0, gap, *range(task.items)]))[: task.items]),
    }


def conditions(
    task: ExperimentSettings, cell: Recall, cued: NDArray | None = None
) -> dict[str, NDArray]:
    """The stimuli that put a trial in a cell. An invalid cue points at the first or second item."""
    cued = np.array((cell.position or 1) - 1) if cued is None else cued
    fixed = {"cued": cued}
    if cell.validity:
        fixed["pointed"] = np.array(
            {"valid": cued, "neutral": -1, "invalid": 1 * (cued == 0)}[cell.validity]
        )
    if cell.delay is not None:
        fixed["delay1"] = np.array(delay_steps(task)[cell.delay])
    if len(task.contexts) > 1:
        fixed["context"] = np.array(task.contexts.index(cell.context))
    return fixed


def _pair_stimuli(
    task: ExperimentSettings, count: int, gap: int, rng: np.random.Generator, margin: float = 0.0
) -> dict[str, NDArray]:
    shown = displays(task, _least_size(task), count, rng, gap, margin)
    return shown | conditions(task, probed_cell(task), rng.integers(2, size=count))
