"""Tests one trained rival, and looks inside it."""

from pathlib import Path

import harness

from misrecall import storage
from misrecall.discovery.circuit import study
from misrecall.discovery.plan import Plan
from misrecall.networks.diffusion.network import Network


def study_rival(weights: Path, target: str) -> None:
    study(weights.parent, Network.from_dataset(storage.load(weights)), Plan.load(target))


if __name__ == "__main__":
    with harness.job() as job:
        study_rival(Path(job.input.weights), job.input.target)
