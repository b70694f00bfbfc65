"""Writes the page and the tables of one table's networks."""

from pathlib import Path

import harness

from misrecall import storage
from misrecall.imitation import report
from misrecall.imitation.target import Target


def report_imitation(target: str, matches: list[str]) -> None:
    folders = [Path(match).parent for match in matches]
    report.write(Path(target).parent, Target(storage.load(target)), folders)


if __name__ == "__main__":
    with harness.job() as job:
        report_imitation(job.input.target, list(job.input.matches))
