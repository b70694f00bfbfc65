"""What a network takes over from its table and from an earlier run, and how long it will take."""

import time
from pathlib import Path
from typing import Any

import xarray as xr

from misrecall import storage
from misrecall.networks import devices
from misrecall.networks.diffusion import dynamics, training
from misrecall.settings import NetworkSettings

INHERITED = ("period_degrees", "input_name", "input_sha256")
TIMED_BATCHES = 16  # one draw of trials
# Against the planned batches alone: the preamble's are quicker, and checks and spare ones add.
LEAST_FACTOR, MOST_FACTOR = 1.0, 1.8


def inherited(trials: xr.Dataset) -> dict[str, Any]:
    """The attributes that say which table a network was trained on."""
    return {key: trials.attrs[key] for key in INHERITED if key in trials.attrs}


def kept_settings(
    folder: Path, planned: NetworkSettings, neurons: int | None, batches: int | None
) -> NetworkSettings:
    """A network that `misrecall keep` took over serves even if the default training has changed."""
    if not storage.is_ours(folder / "weights.nc"):
        return planned
    attrs = storage.load(folder / "weights.nc").attrs
    if "first_code" not in attrs:
        return planned
    kept = NetworkSettings.model_validate_json(attrs["settings"])
    as_asked = neurons in (None, kept.neurons) and batches in (None, kept.batches)
    return kept if as_asked and kept.task == planned.task else planned


@devices.one_thread()
def core_minutes(settings: NetworkSettings) -> tuple[float, float]:
    """About the least and the most that a network takes on this CPU, from a few timed batches."""
    objectives = training.start(settings, 0, dynamics.implementation(dynamics.fastest()))
    learner = training.learner(objectives, 0, "training")
    learner.step()
    started = time.process_time()
    for _ in range(TIMED_BATCHES):
        learner.step()
    each = (time.process_time() - started) / TIMED_BATCHES
    minutes = each * training.planned_batches(settings) / 60
    return LEAST_FACTOR * minutes, MOST_FACTOR * minutes
