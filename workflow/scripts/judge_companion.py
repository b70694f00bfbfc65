"""Judges the claims of one companion paper."""

from importlib import import_module
from pathlib import Path
from typing import Any

from misrecall import storage
from misrecall.jobs import running
from misrecall.papers.verdicts import claims_table


def main(job: Any) -> None:
    figures = {Path(path).stem: storage.load(path) for path in job.input}
    claims = import_module(f"misrecall.claims.{job.params.paper}").claims(figures)
    storage.save_table(claims_table(claims, not job.params.unconverged), job.output[0])


running.run(main, globals())
