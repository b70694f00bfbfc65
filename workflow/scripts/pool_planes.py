"""Measures plane alignment in the units of all recording sessions."""

import harness

from misrecall import storage
from misrecall.analysis.pseudo_population import recorded_alignment
from misrecall.jobs import session_files


def pool_planes(sessions: list[str], out: str, region: str | None) -> None:
    read = (trials for trials in map(storage.load, sessions) if "problem" not in trials.attrs)
    session_files.store(lambda: recorded_alignment(read, region), out)


if __name__ == "__main__":
    with harness.job() as job:
        pool_planes(list(job.input), job.output[0], job.params.region)
