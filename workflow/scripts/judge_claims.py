"""Writes the claims table."""

from typing import Any

import jobs

from misrecall import storage
from misrecall.claims.radmard import claims_table
from misrecall.settings import IndexCuedSettings


def main(job: Any) -> None:
    table = claims_table(
        jobs.load_runs(job.input.behaviour),
        jobs.load_runs(job.input.planes),
        {name: IndexCuedSettings(**task) for name, task in job.params.targets.items()},
        jobs.monkey_planes(job.input.monkey),
        converged=not job.params.unconverged,
    )
    storage.save_table(table, job.output[0])


jobs.run(main, globals())
