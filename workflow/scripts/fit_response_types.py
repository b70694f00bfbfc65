"""Fits the behavioural model to each animal and task."""

from pathlib import Path
from typing import Any

from misrecall import storage
from misrecall.behaviour.response_types import response_types
from misrecall.errors import InputError
from misrecall.jobs import running, session_files
from misrecall.settings import SamplerSettings


def main(job: Any) -> None:
    read, problems = {}, []
    for path in job.input:
        try:
            read[Path(path).parent.name] = session_files.load(path).drop_dims(["time", "unit"])
        except InputError as error:
            problems.append(str(error))
    if not read:
        raise InputError("No recording session could be read:\n" + "\n".join(problems))
    sampler = SamplerSettings(**job.params.sampler)
    storage.save(response_types(read, sampler, job.threads), job.output[0])


running.run(main, globals())
