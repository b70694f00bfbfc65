"""Runs a trained network freely, without a teacher."""

from collections.abc import Mapping

import numpy as np
import torch
import xarray as xr
from numpy.typing import ArrayLike

from misrecall import storage
from misrecall.errors import InputError, TrainingError
from misrecall.networks import seeds
from misrecall.networks.diffusion import dynamics
from misrecall.networks.diffusion.network import Network, time_coordinates
from misrecall.networks.diffusion.objectives import draw_drive
from misrecall.networks.diffusion.tasks.base import Stimuli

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
        From `train` or `Network.from_dataset`.
    trials
        How many to run.
    seed
        Of the stimuli and the noise. By default the network's own.
    fixed
        Stimulus variables to set instead of drawing them, for all trials or trial by trial.
    noise
        Scales the process noise.
    activity
        Whether to keep the rates, or only the behaviour.

    Returns
    -------
    xarray.Dataset
        Trials: the stimuli and `response`, with `activity` (trial, time, unit) and `readout`.

    Examples
    --------
    >>> from misrecall.networks.diffusion.simulation import simulate
    >>> from misrecall.networks.diffusion.training import train
    >>> from misrecall.settings import NetworkSettings
    >>> network, _ = train(NetworkSettings(batches=2, preamble_batches=0), seed=0)
    >>> trials = simulate(network, 5, fixed={"report": [0.0, 2.0], "cued": 1})
    >>> trials["cued"].to_numpy(), trials["activity"].shape
    (array([1, 1, 1, 1, 1]), (5, 68, 16))
    """
    seed = network.seed if seed is None else seed
    generator = seeds.stream(seed, "simulation")
    task, weights = network.task, network.weights
    implementation = dynamics.fastest()
    run = dynamics.implementation(implementation)

    stimuli = with_fixed(task.draw(trials, generator), fixed or {})
    parts = []
    for first in range(0, trials, TRIALS_AT_ONCE):
        some = {name: own[..., first : first + TRIALS_AT_ONCE] for name, own in stimuli.items()}
        sensory = task.sensory(some, network.embedding)
        drive = draw_drive(task.timeline, sensory, weights.neurons, network.baseline, generator)
        drive.noise.mul_(noise)
        rates = run(weights, drive).rates
        parts.append(rates if activity else rates[-1:].clone())
    rates = torch.cat(parts, -1)
    if not rates.isfinite().all():
        raise TrainingError(
            "The network's rates are not finite when it runs freely. "
            "Train it again with more batches or a lower learning_rate."
        )

    result = task.trials(stimuli, weights.readout @ rates[-1])
    if activity:
        result = result.assign_coords(time_coordinates(task.timeline)).assign(
            activity=(("trial", "time", "unit"), rates.permute(2, 0, 1).contiguous().numpy()),
            readout=(("output", "unit"), weights.readout.numpy()),
        )
    attrs = {"network_seed": network.seed, "dynamics": implementation, "noise_scale": noise}
    return result.assign_attrs(storage.provenance("simulated", network.settings, seed) | attrs)


def with_fixed(drawn: Stimuli, fixed: Mapping[str, ArrayLike]) -> Stimuli:
    """Drawn stimuli with some replaced, by one value for all trials or by one for each."""
    stimuli = dict(drawn)
    for name, values in fixed.items():
        if name not in stimuli:
            raise InputError(f"Cannot fix {name!r}: this task's stimuli are {', '.join(stimuli)}.")
        by_trial = np.broadcast_to(values, tuple(stimuli[name].shape)[::-1])
        stimuli[name] = torch.tensor(by_trial.T, dtype=stimuli[name].dtype)
    return stimuli
