"""Judges one target's claims."""

from importlib import import_module
from typing import Any

import harness

from misrecall import storage
from misrecall.jobs import runs
from misrecall.papers.verdicts import claims_table


def judge_claims(module: str, arguments: dict[str, Any], out: str, converged: bool) -> None:
    claims = import_module(module).claims(**arguments)
    storage.save_table(claims_table(claims, converged), out)


if __name__ == "__main__":
    with harness.job() as job:
        arguments = runs.arguments(job.input, job.params.forms) | job.params.given
        judge_claims(job.params.part, arguments, job.output[0], job.params.converged)
