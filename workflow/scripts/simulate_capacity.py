"""Runs a capacity network on fresh trials."""

from typing import Any

from misrecall import storage
from misrecall.jobs import running
from misrecall.networks.capacity.network import CapacityNetwork
from misrecall.networks.capacity.simulation import simulate


def main(job: Any) -> None:
    network = CapacityNetwork.from_dataset(storage.load(job.input[0]))
    storage.save(simulate(network, job.params.trials), job.output[0])


running.run(main, globals())
