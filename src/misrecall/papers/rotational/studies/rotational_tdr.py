"""Ritter & Chadwick, Fig. 5: TDR of the models and of prefrontal spikes."""

import logging
from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from misrecall.analysis import code_changes
from misrecall.analysis.parts import Figures, together
from misrecall.analysis.stacking import stack
from misrecall.analysis.tdr import discriminability, tdr
from misrecall.errors import InputError
from misrecall.jobs.paper_settings.rotational import RotationalStudy
from misrecall.jobs.results import Input, Reads, Results
from misrecall.networks.rotational import moments
from misrecall.networks.rotational.moments import Linear
from misrecall.papers.rotational.models import BRIEF_CUE
from misrecall.papers.rotational.studies.rotational_models import TIMES, networks, noise_free_trials
from misrecall.readers.spatial_memory import read_panichello2024, read_park2025

SHUFFLES = 3  # of Park's cells, which were recorded one by one, into a population
MAKES = ["rotational5"]


def reads(results: Results) -> Reads:
    return {
        "study": results.settings.rotational.model_dump(include={"splits", "seed"}),
        "models": results.dataset("rotational/models.nc"),
        "park": results.public("park2025/spikes_binary_6directions_delay.mat"),
        "sessions": Input(results.settings.rotational_sessions),
    }


def run(
    study: RotationalStudy, models: xr.Dataset, park: list[str], sessions: list[str]
) -> Figures:
    described = {name: describe_model(network) for name, network in networks(models).items()}
    parts = {"model": stack(described, "kind")}
    for path in park:
        shuffles = {
            f"seed {seed}": describe_recording(read_park2025(path, seed), study.splits, seed)
            for seed in range(study.seed, study.seed + SHUFFLES)
        }
        parts |= {"park": shuffles[f"seed {study.seed}"], "shuffles": side_by_side(shuffles)}

    read, problems = {}, []
    for path in sessions:
        try:
            trials = read_panichello2024(path)
            read[Path(path).stem] = describe_recording(trials, study.splits, study.seed)
        except InputError as error:
            logging.getLogger(__name__).warning("Left out: %s", error)
            problems.append(Path(path).name)
    if sessions and not read:
        raise InputError("No session in rotational.sessions could be read. The log says why.")
    if read:
        largest = max(read.values(), key=lambda fit: (fit["r2_baseline"] >= 0, fit["units"]))
        parts |= {"monkey": largest, "sessions": side_by_side(read)}
    warning = f"Sessions left out: {', '.join(problems)}" if problems else ""
    return {"rotational5": together(parts).assign_attrs(warning=warning)}


def describe_model(network: Linear) -> xr.Dataset:
    trials = noise_free_trials(network)
    found = tdr(trials, splits=1).assign(code_changes.rotation(trials, splits=1))
    snr = [moments.snr(network, BRIEF_CUE, time) for time in TIMES]
    return found.assign(snr=("time", snr), units=trials.sizes["unit"], offset=BRIEF_CUE.cue)


def describe_recording(trials: xr.Dataset, splits: int, seed: int) -> xr.Dataset:
    options = {"splits": splits, "seed": seed}
    found = tdr(trials, **options).assign(code_changes.rotation(trials, **options))
    d_prime = discriminability(trials, **options)
    return found.assign(
        snr=d_prime * abs(d_prime),  # signed, so that noise averages to 0
        units=trials.sizes["unit"],
        has_stimulus=bool((trials["epoch"] == "stimulus").any()),
    )


def side_by_side(recordings: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """What the claims need of each. Their stimuli may differ."""
    unneeded = ["stimulus", "other_time"]
    return stack(
        {name: recording.drop_dims(unneeded) for name, recording in recordings.items()}, "name"
    )
