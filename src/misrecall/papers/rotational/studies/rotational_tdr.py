"""Ritter & Chadwick, Fig. 5: TDR of the models and of prefrontal spikes."""

import logging
from pathlib import Path

import numpy as np
import xarray as xr

from misrecall.analysis import code_changes
from misrecall.analysis.parts import Figures, together
from misrecall.analysis.stacking import stack
from misrecall.analysis.tdr import discriminability, tdr
from misrecall.errors import InputError
from misrecall.jobs.results import Input, Reads, Results
from misrecall.networks.rotational import families, moments, responses
from misrecall.networks.rotational.moments import Linear, Task
from misrecall.networks.rotational.optimisation import optimise
from misrecall.papers.rotational.settings import RotationalStudy
from misrecall.readers.spatial_memory import read_panichello2024, read_park2025

TASK, TIMES = Task(decision=10, cue=1), np.arange(1, 51) / 5


def networks(study: RotationalStudy) -> dict[str, Linear]:
    """For eight stimuli."""
    return {
        "attractor": families.from_modes(families.attractor(3), 8),
        "feedforward": families.from_modes(families.feedforward(6, 5, 0.5), 8),
        "hybrid": families.from_modes(families.hybrid(3), 8),
        "optimised": optimise(TASK, 12, 8, starts=1, steps=study.steps)[0],
    }


def noise_free_trials(network: Linear) -> xr.Dataset:
    """The paper analyses the models' mean responses."""
    return responses.simulate(network, TASK, TIMES, repeats=4, noise=0)


MAKES = ["rotational5"]


def reads(results: Results) -> Reads:
    return {
        "study": results.settings.rotational.model_dump(include={"steps", "splits", "seed"}),
        "park": results.public("park2025/spikes_binary_6directions_delay.mat"),
        "sessions": Input(results.settings.rotational_sessions),
    }


def run(study: RotationalStudy, park: list[str], sessions: list[str]) -> Figures:
    models = {}
    for name, network in networks(study).items():
        trials = noise_free_trials(network)
        models[name] = tdr(trials, splits=1)
        models[name] = models[name].assign(
            d_prime=("time", np.sqrt([moments.snr(network, TASK, time) for time in TIMES])),
            least=code_changes.rotation(trials, splits=1)["least"],
        )
    parts = {"model": stack(models, "kind")}
    for path in park:
        parts["park"] = _analyse(read_park2025(path, study.seed), study)

    read, problems = {}, []
    for path in sessions:
        try:
            read[Path(path).stem] = _analyse(read_panichello2024(path), study)
        except InputError as error:
            logging.getLogger(__name__).warning("Left out: %s", error)
            problems.append(Path(path).name)
    if sessions and not read:
        raise InputError("No session in rotational.sessions could be read. The log says why.")
    if read:
        scores = {
            name: own[["r2", "r2_baseline", "r2_fitted", "least"]] for name, own in read.items()
        }
        parts |= {
            "sessions": stack(scores, "name"),
            "monkey": max(read.values(), key=lambda own: own["units"]),
        }
    warning = f"Sessions left out: {', '.join(problems)}" if problems else ""
    return {"rotational5": together(parts).assign_attrs(warning=warning)}


def _analyse(trials: xr.Dataset, study: RotationalStudy) -> xr.Dataset:
    options = {"splits": study.splits, "seed": study.seed}
    return tdr(trials, **options).assign(
        d_prime=discriminability(trials, **options),
        least=code_changes.rotation(trials, **options)["least"],
        units=trials.sizes["unit"],
    )
