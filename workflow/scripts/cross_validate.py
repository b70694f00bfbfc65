"""Runs the cross-validated analyses on one session."""

from typing import Any

import jobs
import sessions

from misrecall.analysis.mechanisms.validation import cross_validate
from misrecall.recording_settings import ValidationSettings


def main(job: Any) -> None:
    settings = ValidationSettings(**job.params.validation)
    sessions.store(
        lambda: cross_validate(sessions.load(job.input.trials, job.input.types), settings),
        job.output[0],
    )


jobs.run(main, globals())
