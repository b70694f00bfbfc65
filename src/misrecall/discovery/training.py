"""What a network for an experiment takes over from its table, and from an earlier run."""

from pathlib import Path
from typing import Any

import xarray as xr

from misrecall import storage
from misrecall.settings import NetworkSettings

INHERITED = ("period_degrees", "input_name", "input_sha256")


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
