"""Measures plane alignment in the units of all recording sessions."""

from typing import Any

from misrecall import storage
from misrecall.analysis.pseudo_population import recorded_alignment
from misrecall.jobs import running, session_files


def main(job: Any) -> None:
    read = (trials for trials in map(storage.load, job.input) if "problem" not in trials.attrs)
    session_files.store(lambda: recorded_alignment(read, job.params.region), job.output[0])


running.run(main, globals())
