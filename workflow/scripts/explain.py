"""Tests one network against its task, and writes the page of its circuit."""

from pathlib import Path

import harness

from misrecall.explanation import explain
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.tasks.custom import imported
from misrecall.settings import CustomSettings


def explain_network(weights: str, task: dict | None = None) -> None:
    network = Network.load(weights, imported(CustomSettings(**task)) if task else None)
    explain(network, Path(weights).parent)


if __name__ == "__main__":
    with harness.job() as job:
        explain_network(job.input[0], job.params.task)
