"""Runs a trained network freely, without a teacher."""

from collections.abc import Iterator, Mapping

import numpy as np
import torch
import xarray as xr
from numpy.typing import ArrayLike
from torch import Tensor

from misrecall import storage
from misrecall.errors import InputError, TrainingError
from misrecall.networks import seeds
from misrecall.networks.diffusion import dynamics
from misrecall.networks.diffusion.network import Network, time_coordinates
from misrecall.networks.diffusion.objectives import draw_drive
from misrecall.networks.diffusion.tasks.base import Stimuli
from misrecall.networks.diffusion.timeline import Timeline

TRIALS_AT_ONCE = 1024


def simulate(
    network: Network,
    trials: int = 10_000,
    seed: int | None = None,
    *,
    fixed: Mapping[str, ArrayLike] | None = None,
    noise: float = 1.0,
    activity: bool = True,
) -> xr.Dataset:
    """Run a network freely on fresh stimuli and noise.

    Parameters
    ----------
    network
        From `train` or `Network.load`.
    trials
        How many to run.
    seed
        Of the stimuli and the noise. By default the network's own.
    fixed
        Stimulus variables to set instead of drawing them, for all trials or trial by trial. An
        epoch that varies is set by its name, to any number of steps.
    noise
        Scales the process noise.
    activity
        Whether to keep the rates, or only the behaviour.

    Returns
    -------
    xarray.Dataset
        Trials: the stimuli and `response`, with `activity` (trial, time, unit) and `readout`.
        Where durations vary, each epoch starts at one time, and is NaN after a trial's own end.

    Examples
    --------
    >>> from misrecall import simulate, train
    >>> from misrecall.settings import NetworkSettings
    >>> network, _ = train(NetworkSettings(batches=2, preamble_batches=0), seed=0)
    >>> trials = simulate(network, 5, fixed={"report": [0.0, 2.0], "cued": 1})
    >>> trials["cued"].to_numpy(), trials["activity"].shape
    (array([1, 1, 1, 1, 1]), (5, 68, 16))
    """
    if not (isinstance(trials, int | np.integer) and trials >= 1):
        raise InputError(f"Cannot simulate {trials!r} trials. Give a whole number, 1 or more.")
    seed = network.seed if seed is None else seed
    generator, task = seeds.stream(seed, "simulation"), network.task
    stimuli = with_fixed(task.draw_trials(trials, generator), fixed or {})
    for name in task.timeline.variable:
        if stimuli[name].min() < 0:
            raise InputError(f"Cannot fix {name!r} below 0: it counts steps of 50 ms.")

    if activity:
        longest = task.timeline.at({name: stimuli[name].max() for name in task.timeline.variable})
        rates = torch.full((trials, longest.steps, network.weights.neurons), torch.nan)
        for rows, timeline, some_rates in _runs(network, stimuli, generator, noise):
            rates[rows[:, None], _steps_within(longest, timeline)] = some_rates.permute(2, 0, 1)
        result = task.trials(stimuli, network.weights.readout @ rates[:, -1].T.contiguous())
        # An angle or a choice takes other numbers of the readout's rows than one.
        rows_of = "output" if result.sizes.get("output") in (None, task.outputs) else "channel"
        result = result.assign_coords(time_coordinates(longest)).assign(
            activity=(("trial", "time", "unit"), rates.numpy()),
            readout=((rows_of, "unit"), network.weights.readout.numpy()),
        )
    else:
        result = task.trials(stimuli, final_output(network, stimuli, generator, noise))
    attrs = {"network_seed": network.seed, "dynamics": dynamics.fastest(), "noise_scale": noise}
    return result.assign_attrs(storage.provenance("simulated", network.settings, seed) | attrs)


def final_output(
    network: Network, stimuli: Stimuli, generator: torch.Generator, noise: float = 1.0
) -> Tensor:
    """(output, trial), in the network's units."""
    rates = torch.empty(network.weights.neurons, _count(stimuli))
    for rows, _, some_rates in _runs(network, stimuli, generator, noise):
        rates[:, rows] = some_rates[-1]
    return network.weights.readout @ rates


def with_fixed(drawn: Stimuli, fixed: Mapping[str, ArrayLike]) -> Stimuli:
    """Drawn stimuli with some replaced, by one value for all trials or by one for each."""
    stimuli = dict(drawn)
    for name, values in fixed.items():
        if name not in stimuli:
            raise InputError(f"Cannot fix {name!r}: this task's stimuli are {', '.join(stimuli)}.")
        shape = tuple(stimuli[name].movedim(-1, 0).shape)
        try:
            by_trial = torch.tensor(np.broadcast_to(values, shape))
        except (TypeError, ValueError):
            raise InputError(
                f"Cannot fix {name!r}: give numbers of the shape {shape[1:]} for all trials, or "
                f"{shape} for each."
            ) from None
        if not stimuli[name].is_floating_point() and (by_trial.double() % 1).any():
            raise InputError(f"Cannot fix {name!r} to a fraction: it is drawn as whole numbers.")
        stimuli[name] = by_trial.movedim(0, -1).to(stimuli[name].dtype).contiguous()
    return stimuli


def _runs(
    network: Network, stimuli: Stimuli, generator: torch.Generator, noise: float
) -> Iterator[tuple[Tensor, Timeline, Tensor]]:
    """Some trials of one timeline at a time, with their (step, neuron, trial) rates."""
    task, run = network.task, dynamics.implementation(dynamics.fastest())
    names, groups = list(task.timeline.variable), [torch.arange(_count(stimuli))]
    if names:
        which = torch.stack([stimuli[name] for name in names]).unique(dim=1, return_inverse=True)[1]
        groups = list(which.argsort(stable=True).split(which.bincount().tolist()))
    for rows in (rows for group in groups for rows in group.split(TRIALS_AT_ONCE)):
        some = {name: values[..., rows] for name, values in stimuli.items()}
        timeline = task.timeline.at({name: some[name][0] for name in names})
        weights = network.weights.retimed(timeline.offset, timeline.denoising_steps)
        sensory = task.sensory(some, network.embedding)
        drive = draw_drive(timeline, sensory, weights.neurons, network.baseline, generator)
        drive.noise.mul_(noise)
        rates = run(weights, drive).rates
        if not rates[-1].isfinite().all():
            raise TrainingError(
                "The network's rates are not finite when it runs freely. "
                "Train it again with more batches or a lower learning_rate."
            )
        yield rows, timeline, rates


def _count(stimuli: Stimuli) -> int:
    return next(iter(stimuli.values())).shape[-1]


def _steps_within(longest: Timeline, timeline: Timeline) -> Tensor:
    starts = np.cumsum([0, *longest.lengths[:-1]])
    return torch.cat([a + torch.arange(n) for a, n in zip(starts, timeline.lengths, strict=True)])
