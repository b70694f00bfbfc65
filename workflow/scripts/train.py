"""Trains one diffusion network, or goes on with its training."""

from pathlib import Path
from typing import Any

from misrecall.jobs import running
from misrecall.networks.checkpoints import Checkpoint
from misrecall.networks.diffusion.training import train
from misrecall.settings import NetworkSettings


def main(job: Any) -> None:
    # The checkpoint is no declared output, since Snakemake deletes those when a job fails.
    checkpoint = Checkpoint(Path(job.output.weights).parent, job.resources.checkpoint_seconds)
    settings, seed = NetworkSettings(**job.params.network), int(job.wildcards.seed)
    network, history = train(settings, seed, device=job.params.device, checkpoint=checkpoint)
    checkpoint.finish(network.to_dataset(), history)


running.run(main, globals())
