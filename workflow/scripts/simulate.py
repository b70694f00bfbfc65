"""Runs a trained network on fresh trials."""

from typing import Any

import jobs

from misrecall import storage
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.simulation import simulate


def main(job: Any) -> None:
    network = Network.from_dataset(storage.load(job.input[0]))
    trials = simulate(network, job.params.trials)
    storage.save(trials.assign_attrs(storage.input_attrs(job.input[0])), job.output[0])


jobs.run(main, globals())
