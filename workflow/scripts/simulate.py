"""Runs a trained network on fresh trials."""

import harness

from misrecall import storage
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.simulation import simulate
from misrecall.networks.diffusion.tasks.custom import imported
from misrecall.settings import CustomSettings


def simulate_network(weights: str, out: str, trials: int, task: dict | None = None) -> None:
    network = Network.load(weights, imported(CustomSettings(**task)) if task else None)
    storage.save(simulate(network, trials).assign_attrs(storage.input_attrs(weights)), out)


if __name__ == "__main__":
    with harness.job() as job:
        simulate_network(job.input[0], job.output[0], job.params.trials, job.params.task)
