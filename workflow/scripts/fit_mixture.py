"""Fits the mixture to a network's responses."""

import harness

from misrecall import storage
from misrecall.behaviour.mixture import fit_mixture
from misrecall.settings import SamplerSettings


def fit_network(trials: str, out: str, sampler: SamplerSettings, threads: int = 1) -> None:
    storage.save(fit_mixture(storage.load(trials), sampler=sampler, threads=threads), out)


if __name__ == "__main__":
    with harness.job() as job:
        fit_network(job.input[0], job.output[0], SamplerSettings(**job.params.sampler), job.threads)
