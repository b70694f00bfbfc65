"""Trains one network."""

from typing import Any

import jobs

from misrecall import storage
from misrecall.networks.diffusion.training import train
from misrecall.settings import NetworkSettings


def main(job: Any) -> None:
    network, history = train(NetworkSettings(**job.params.network), int(job.wildcards.seed))
    storage.save(history, job.output.history)
    storage.save(network.to_dataset(), job.output.weights)


jobs.run(main, globals())
