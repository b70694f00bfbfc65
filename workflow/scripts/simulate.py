"""Runs a trained network on fresh trials."""

import harness

from misrecall import storage
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.simulation import simulate


def simulate_network(weights: str, out: str, trials: int) -> None:
    network = Network.from_dataset(storage.load(weights))
    storage.save(simulate(network, trials).assign_attrs(storage.input_attrs(weights)), out)


if __name__ == "__main__":
    with harness.job() as job:
        simulate_network(job.input[0], job.output[0], job.params.trials)
