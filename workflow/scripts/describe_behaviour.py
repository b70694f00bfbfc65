"""Sums up a network's responses."""

import harness

from misrecall import storage
from misrecall.papers.radmard.behaviour import describe_behaviour

HISTOGRAM_BINS = 101


def describe_network(trials: str, mixture: str, out: str) -> None:
    behaviour = describe_behaviour(storage.load(trials), storage.load_tree(mixture), HISTOGRAM_BINS)
    storage.save(behaviour, out)


if __name__ == "__main__":
    with harness.job() as job:
        describe_network(job.input.trials, job.input.mixture, job.output[0])
