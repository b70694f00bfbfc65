"""Measures a network's plane alignment over time."""

from typing import Any

import jobs

from misrecall import storage
from misrecall.analysis.planes import plane_alignment
from misrecall.settings import PlaneSettings


def main(job: Any) -> None:
    planes = plane_alignment(storage.load(job.input[0]), PlaneSettings(**job.params.planes))
    storage.save(planes, job.output[0])


jobs.run(main, globals())
