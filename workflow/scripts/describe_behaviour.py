"""Sums up a network's responses."""

from typing import Any

from misrecall import storage
from misrecall.jobs import running
from misrecall.papers.radmard.behaviour import describe_behaviour

HISTOGRAM_BINS = 101


def main(job: Any) -> None:
    trials, fit = storage.load(job.input.trials), storage.load_tree(job.input.mixture)
    storage.save(describe_behaviour(trials, fit, HISTOGRAM_BINS), job.output[0])


running.run(main, globals())
