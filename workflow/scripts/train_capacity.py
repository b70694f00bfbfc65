"""Trains one capacity network, or goes on with its training."""

from pathlib import Path

import harness

from misrecall.networks.capacity.settings import CapacitySettings
from misrecall.networks.capacity.training import train
from misrecall.networks.checkpoints import Checkpoint


def train_capacity(
    folder: Path, settings: CapacitySettings, seed: int, device: str = "auto", seconds: float = 30
) -> None:
    """Write weights.nc and history.nc, with a checkpoint every so many `seconds` until then."""
    checkpoint = Checkpoint(folder, seconds)
    network, history = train(settings, seed, device=device, checkpoint=checkpoint)
    checkpoint.finish(network.to_dataset(), history)


if __name__ == "__main__":
    with harness.job() as job:
        train_capacity(
            Path(job.output.weights).parent,
            CapacitySettings(**job.params.network),
            int(job.wildcards.seed),
            job.resources.device,
            job.resources.checkpoint_seconds,
        )
