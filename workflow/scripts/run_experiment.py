"""Runs a trained network on chosen stimuli."""

from typing import Any

from misrecall import storage
from misrecall.jobs import running
from misrecall.networks.diffusion.network import Network
from misrecall.papers.radmard.experiments import EXPERIMENTS


def main(job: Any) -> None:
    network = Network.from_dataset(storage.load(job.input[0]))
    storage.save(EXPERIMENTS[job.wildcards.experiment](network, job.params.size), job.output[0])


running.run(main, globals())
