"""Measures plane alignment in the units of all recording sessions."""

from typing import Any

import jobs
import sessions

from misrecall import storage
from misrecall.analysis.pseudo_population import recorded_alignment


def main(job: Any) -> None:
    read = (trials for trials in map(storage.load, job.input) if "problem" not in trials.attrs)
    sessions.store(lambda: recorded_alignment(read, job.params.region), job.output[0])


jobs.run(main, globals())
