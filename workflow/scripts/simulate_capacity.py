"""Runs a capacity network on fresh trials."""

import harness

from misrecall import storage
from misrecall.networks.capacity.network import CapacityNetwork
from misrecall.networks.capacity.simulation import simulate


def simulate_capacity(weights: str, out: str, trials: int) -> None:
    network = CapacityNetwork.from_dataset(storage.load(weights))
    storage.save(simulate(network, trials), out)


if __name__ == "__main__":
    with harness.job() as job:
        simulate_capacity(job.input[0], job.output[0], job.params.trials)
