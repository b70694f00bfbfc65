"""Fits a swap function to a feature-cued network's responses."""

import json

import harness

from misrecall import storage
from misrecall.behaviour.swap_function import fit_swap_function
from misrecall.papers.radmard.swap_curves import describe_swaps
from misrecall.settings import FeatureCuedSettings, SamplerSettings


def fit_swaps(
    trials: str,
    posterior: str,
    swaps: str,
    approximate: bool,
    sampler: SamplerSettings,
    threads: int = 1,
) -> None:
    responses = storage.load(trials)
    fit = fit_swap_function(responses, approximate=approximate, sampler=sampler, threads=threads)
    task = FeatureCuedSettings(**json.loads(responses.attrs["settings"])["task"])
    storage.save(fit, posterior)
    storage.save(describe_swaps(responses, fit, task), swaps)


if __name__ == "__main__":
    with harness.job() as job:
        fit_swaps(
            job.input[0],
            job.output.posterior,
            job.output.swaps,
            job.params.approximate,
            SamplerSettings(**job.params.sampler),
            job.threads,
        )
