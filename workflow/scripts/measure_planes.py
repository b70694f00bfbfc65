"""Measures a network's plane alignment over time."""

from typing import Any

from misrecall import storage
from misrecall.analysis.planes import plane_alignment
from misrecall.jobs import running
from misrecall.papers.radmard.precursors import alignment_before_swaps
from misrecall.settings import PlaneSettings


def main(job: Any) -> None:
    trials = storage.load(job.input[0])
    planes = plane_alignment(trials, PlaneSettings(**job.params.planes))
    storage.save(planes.assign(alignment_before_swaps(trials)), job.output[0])


running.run(main, globals())
