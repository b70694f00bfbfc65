"""Fits the mixture to a network's responses."""

from typing import Any

from misrecall import storage
from misrecall.behaviour.mixture import fit_mixture
from misrecall.jobs import running
from misrecall.settings import SamplerSettings


def main(job: Any) -> None:
    sampler = SamplerSettings(**job.params.sampler)
    fit = fit_mixture(storage.load(job.input[0]), sampler=sampler, threads=job.threads)
    storage.save(fit, job.output[0])


running.run(main, globals())
