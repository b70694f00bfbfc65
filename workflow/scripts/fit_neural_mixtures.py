"""Fits the neural mixtures of both delays to one session."""

import logging
from typing import Any

import xarray as xr

from misrecall.analysis.mechanisms.mixture import fit_neural_mixture
from misrecall.analysis.mechanisms.population import usable_tasks
from misrecall.analysis.mechanisms.settings import MixtureSettings
from misrecall.errors import InputError
from misrecall.jobs import running, session_files
from misrecall.settings import SamplerSettings

log = logging.getLogger("misrecall")


def main(job: Any) -> None:
    settings = MixtureSettings(**job.params.mixture), SamplerSettings(**job.params.sampler)

    def fit() -> xr.DataTree:
        trials = session_files.load(job.input.trials, job.input.types)
        tasks, lacking = usable_tasks(trials)
        for note in [*trials.attrs.get("notes", "").splitlines(), *lacking]:
            log.warning("%s", note)
        fits = {"delay2": fit_neural_mixture(trials, 2, *settings, job.threads)}
        if "retro" in tasks:
            try:
                fits["delay1"] = fit_neural_mixture(trials, 1, *settings, job.threads)
            except InputError as error:
                log.warning("%s", error)
        attrs = {"subject": trials["subject"][0].item(), "units": trials.sizes["unit"]}
        attrs |= {k: v for k, v in trials.attrs.items() if k.startswith(("planted", "source"))}
        return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs)} | fits)

    session_files.store(fit, job.output[0])


running.run(main, globals())
