"""Runs a capacity network on fresh trials."""

from typing import Any

import jobs

from misrecall import storage
from misrecall.networks.capacity.network import CapacityNetwork
from misrecall.networks.capacity.simulation import simulate


def main(job: Any) -> None:
    network = CapacityNetwork.from_dataset(storage.load(job.input[0]))
    storage.save(simulate(network, job.params.trials), job.output[0])


jobs.run(main, globals())
