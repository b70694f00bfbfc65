"""Tests one network against a table's target, and looks inside it."""

from pathlib import Path

import harness

from misrecall import storage
from misrecall.imitation import steps
from misrecall.imitation.target import Target
from misrecall.networks.diffusion.network import Network


def study_imitation(weights: str, target: str) -> None:
    steps.study(Path(weights).parent, Network.load(weights), Target(storage.load(target)))


if __name__ == "__main__":
    with harness.job() as job:
        study_imitation(job.input.weights, job.input.target)
