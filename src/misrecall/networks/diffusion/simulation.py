"""Runs a trained network freely, without a teacher."""

import torch
import xarray as xr

from misrecall import storage
from misrecall.errors import TrainingError
from misrecall.networks.diffusion import dynamics, seeds
from misrecall.networks.diffusion.network import Network, time_coordinates
from misrecall.networks.diffusion.objectives import draw_drive
from misrecall.networks.diffusion.tasks import make_task

TRIALS_AT_ONCE = 1024


def simulate(network: Network, trials: int = 10_000, seed: int | None = None) -> xr.Dataset:
    """The trials dataset for fresh stimuli and noise. `seed` defaults to the network's own."""
    seed = network.seed if seed is None else seed
    generator = seeds.stream(seed, "simulation")
    task, weights = make_task(network.settings.task), network.weights
    implementation = dynamics.fastest()
    run = dynamics.implementation(implementation)

    stimuli = task.draw(trials, generator)
    parts = [
        run(
            weights, draw_drive(task.timeline, s, weights.neurons, network.baseline, generator)
        ).rates
        for s in task.sensory(stimuli, network.embedding).split(TRIALS_AT_ONCE, -1)
    ]
    rates = torch.cat(parts, -1)
    if not rates.isfinite().all():
        raise TrainingError(
            "The network's rates are not finite when it runs freely. "
            "Train it again with more batches or a lower learning_rate."
        )
    return xr.Dataset(
        task.variables(stimuli, weights.readout @ rates[-1])
        | {
            "activity": (("trial", "time", "unit"), rates.permute(2, 0, 1).contiguous().numpy()),
            "readout": (("output", "unit"), weights.readout.numpy()),
        },
        coords=time_coordinates(task.timeline),
        attrs=storage.provenance("simulated", network.settings, seed)
        | {"period_degrees": 360, "network_seed": network.seed, "dynamics": implementation},
    )
