"""Fits the neural mixtures of both delays to one session."""

import logging

import harness
import xarray as xr

from misrecall.analysis.mechanisms.mixture import fit_neural_mixture
from misrecall.analysis.mechanisms.population import usable_tasks
from misrecall.analysis.mechanisms.settings import MixtureSettings
from misrecall.errors import InputError
from misrecall.jobs import session_files
from misrecall.settings import SamplerSettings

log = logging.getLogger("misrecall")


def fit_session(
    trials: str,
    types: str,
    out: str,
    mixture: MixtureSettings,
    sampler: SamplerSettings,
    threads: int = 1,
) -> None:
    session_files.store(
        lambda: both_delays(session_files.load(trials, types), mixture, sampler, threads), out
    )


def both_delays(
    trials: xr.Dataset, mixture: MixtureSettings, sampler: SamplerSettings, threads: int
) -> xr.DataTree:
    tasks, lacking = usable_tasks(trials)
    for note in [*trials.attrs.get("notes", "").splitlines(), *lacking]:
        log.warning("%s", note)
    fits = {"delay2": fit_neural_mixture(trials, 2, mixture, sampler, threads)}
    if "retro" in tasks:
        try:
            fits["delay1"] = fit_neural_mixture(trials, 1, mixture, sampler, threads)
        except InputError as error:
            log.warning("%s", error)
    attrs = {"subject": trials["subject"][0].item(), "units": trials.sizes["unit"]}
    attrs |= {k: v for k, v in trials.attrs.items() if k.startswith(("planted", "source"))}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs)} | fits)


if __name__ == "__main__":
    with harness.job() as job:
        fit_session(
            job.input.trials,
            job.input.types,
            job.output[0],
            MixtureSettings(**job.params.mixture),
            SamplerSettings(**job.params.sampler),
            job.threads,
        )
