"""Runs the cross-validated analyses on one session."""

from typing import Any

from misrecall.analysis.mechanisms.settings import ValidationSettings
from misrecall.analysis.mechanisms.validation import cross_validate
from misrecall.jobs import running, session_files


def main(job: Any) -> None:
    settings = ValidationSettings(**job.params.validation)
    session_files.store(
        lambda: cross_validate(session_files.load(job.input.trials, job.input.types), settings),
        job.output[0],
    )


running.run(main, globals())
