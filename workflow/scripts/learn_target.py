"""Learns the distribution of responses in a table of any task."""

import harness

from misrecall import storage
from misrecall.imitation.target import Target, steps_for
from misrecall.readers.any_settings import AnyTable
from misrecall.readers.any_table import read_any_table


def learn_target(tables: list[str], out: str, reading: dict, seed: int, rough: bool) -> None:
    found = read_any_table(tables, AnyTable(**reading))
    storage.save(Target.learn(found, seed, steps_for(1 if rough else None)).stored, out)


if __name__ == "__main__":
    with harness.job() as job:
        given = job.params
        learn_target(list(job.input), job.output[0], given.reading, given.seed, given.rough)
