"""Trains one network for an experiment, unless that has been done."""

import logging
from pathlib import Path
from typing import Any

import xarray as xr

from misrecall import storage
from misrecall.networks.checkpoints import Checkpoint
from misrecall.networks.diffusion import training
from misrecall.networks.diffusion.network import Network
from misrecall.settings import NetworkSettings

log = logging.getLogger(__name__)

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


def trained(
    folder: Path,
    settings: NetworkSettings,
    seed: int,
    attrs: dict[str, Any],
    device: str = "auto",
    seconds: float = 30,
) -> Network:
    """A finished training of the same settings and code is not repeated."""
    attrs = attrs | {"code": training.code(settings)}
    if storage.is_ours(folder / "weights.nc") and storage.is_ours(folder / "history.nc"):
        stored = storage.load(folder / "weights.nc")
        wanted = attrs | {"settings": settings.model_dump_json(), "seed": seed}
        if all(stored.attrs.get(key) == value for key, value in wanted.items()):
            log.info("Keeping the trained network in %s.", folder)
            return Network.from_dataset(stored)
    log.info("Training the %s network of seed %d.", folder.parent.name, seed)
    checkpoint = Checkpoint(folder, seconds)
    network, history = training.train(settings, seed, device=device, checkpoint=checkpoint)
    checkpoint.finish(network.to_dataset().assign_attrs(attrs), history.assign_attrs(attrs))
    return network
