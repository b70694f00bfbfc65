"""Runs a trained network on fresh trials."""

from typing import Any

from misrecall import storage
from misrecall.jobs import running
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.simulation import simulate


def main(job: Any) -> None:
    network = Network.from_dataset(storage.load(job.input[0]))
    trials = simulate(network, job.params.trials)
    storage.save(trials.assign_attrs(storage.input_attrs(job.input[0])), job.output[0])


running.run(main, globals())
