"""Runs a trained network on chosen stimuli."""

from typing import Any

import jobs

from misrecall import storage
from misrecall.experiments import EXPERIMENTS
from misrecall.networks.diffusion.network import Network


def main(job: Any) -> None:
    network = Network.from_dataset(storage.load(job.input[0]))
    storage.save(EXPERIMENTS[job.wildcards.experiment](network, job.params.size), job.output[0])


jobs.run(main, globals())
