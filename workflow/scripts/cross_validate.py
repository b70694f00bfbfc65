"""Runs the cross-validated analyses on one session."""

import harness

from misrecall.analysis.mechanisms.settings import ValidationSettings
from misrecall.analysis.mechanisms.validation import cross_validate
from misrecall.jobs import session_files


def validate_session(trials: str, types: str, out: str, settings: ValidationSettings) -> None:
    session_files.store(lambda: cross_validate(session_files.load(trials, types), settings), out)


if __name__ == "__main__":
    with harness.job() as job:
        validate_session(
            job.input.trials,
            job.input.types,
            job.output[0],
            ValidationSettings(**job.params.validation),
        )
