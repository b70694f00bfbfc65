"""Fits a swap function to a feature-cued network's responses."""

import json
from typing import Any

from misrecall import storage
from misrecall.behaviour.swap_function import fit_swap_function
from misrecall.jobs import running
from misrecall.papers.radmard.swap_curves import describe_swaps
from misrecall.settings import FeatureCuedSettings, SamplerSettings


def main(job: Any) -> None:
    trials, sampler = storage.load(job.input[0]), SamplerSettings(**job.params.sampler)
    fit = fit_swap_function(
        trials, approximate=job.params.approximate, sampler=sampler, threads=job.threads
    )
    task = FeatureCuedSettings(**json.loads(trials.attrs["settings"])["task"])
    storage.save(fit, job.output.posterior)
    storage.save(describe_swaps(trials, fit, task), job.output.swaps)


running.run(main, globals())
