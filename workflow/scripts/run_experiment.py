"""Runs a trained network on chosen stimuli."""

import harness

from misrecall import storage
from misrecall.networks.diffusion.network import Network
from misrecall.papers.radmard.experiments import EXPERIMENTS


def run_experiment(weights: str, out: str, experiment: str, size: float) -> None:
    network = Network.from_dataset(storage.load(weights))
    storage.save(EXPERIMENTS[experiment](network, size), out)


if __name__ == "__main__":
    with harness.job() as job:
        run_experiment(job.input[0], job.output[0], job.wildcards.experiment, job.params.size)
