"""Trains one capacity network, or goes on with its training."""

from pathlib import Path
from typing import Any

from misrecall.jobs import running
from misrecall.networks.capacity.settings import CapacitySettings
from misrecall.networks.capacity.training import train
from misrecall.networks.checkpoints import Checkpoint


def main(job: Any) -> None:
    checkpoint = Checkpoint(Path(job.output.weights).parent, job.resources.checkpoint_seconds)
    settings, seed = CapacitySettings(**job.params.network), int(job.wildcards.seed)
    network, history = train(settings, seed, device=job.params.device, checkpoint=checkpoint)
    checkpoint.finish(network.to_dataset(), history)


running.run(main, globals())
