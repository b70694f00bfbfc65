"""Fits the behavioural model to each animal and task."""

from pathlib import Path

import harness

from misrecall import storage
from misrecall.behaviour.response_types import response_types
from misrecall.errors import InputError
from misrecall.jobs import session_files
from misrecall.settings import SamplerSettings


def fit_response_types(
    sessions: list[str], out: str, sampler: SamplerSettings, threads: int = 1
) -> None:
    read, problems = {}, []
    for path in sessions:
        try:
            read[Path(path).parent.name] = session_files.load(path).drop_dims(["time", "unit"])
        except InputError as error:
            problems.append(str(error))
    if not read:
        raise InputError("No recording session could be read:\n" + "\n".join(problems))
    storage.save(response_types(read, sampler, threads), out)


if __name__ == "__main__":
    with harness.job() as job:
        fit_response_types(
            list(job.input), job.output[0], SamplerSettings(**job.params.sampler), job.threads
        )
