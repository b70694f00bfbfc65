"""Measures a network's plane alignment over time."""

import harness

from misrecall import storage
from misrecall.papers.radmard.alignment_curves import network_planes
from misrecall.settings import PlaneSettings


def measure_planes(trials: str, out: str, settings: PlaneSettings) -> None:
    storage.save(network_planes(storage.load(trials), settings), out)


if __name__ == "__main__":
    with harness.job() as job:
        measure_planes(job.input[0], job.output[0], PlaneSettings(**job.params.planes))
