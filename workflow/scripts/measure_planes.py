"""Measures a network's plane alignment over time."""

import harness

from misrecall import storage
from misrecall.analysis.planes import plane_alignment
from misrecall.papers.radmard.precursors import alignment_before_swaps
from misrecall.settings import PlaneSettings


def measure_planes(trials: str, out: str, settings: PlaneSettings) -> None:
    own = storage.load(trials)
    storage.save(plane_alignment(own, settings).assign(alignment_before_swaps(own)), out)


if __name__ == "__main__":
    with harness.job() as job:
        measure_planes(job.input[0], job.output[0], PlaneSettings(**job.params.planes))
