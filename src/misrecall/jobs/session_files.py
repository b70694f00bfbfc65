"""Passes sessions from job to job, so that a bad one is reported and stops no other.

A job that cannot do its session stores an empty file whose attribute `problem` says why.
"""

import logging
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr

from misrecall import console, storage
from misrecall.analysis.windows import as_recording
from misrecall.errors import InputError
from misrecall.trials import RESPONSE_TYPES

NETWORK_TRIALS = 2000  # a few times as many as a monkey does in a session


def store(work: Callable[[], xr.Dataset | xr.DataTree], path: str, hidden: str = "") -> None:
    """Store a result with its warnings as `notes`, or its problem, without the `hidden` folder."""
    with console.collected_warnings() as warnings:
        try:
            result = work()
        except InputError as error:
            result = xr.Dataset(attrs={"problem": str(error).replace(hidden, "")})
    if "problem" in result.attrs:
        logging.getLogger("misrecall").warning("Left out: %s", result.attrs["problem"])
    result.attrs["notes"] = "\n".join(dict.fromkeys(warnings))
    storage.save(result, path)


def load(path: str, types: str | None = None) -> xr.Dataset:
    """A session's trials, with the probabilities in `types`. Raises its problem, if it has one."""
    trials, folder = storage.load(path), Path(path).parent
    if "problem" in trials.attrs:
        raise InputError(trials.attrs["problem"])
    if "readout" in trials:
        trials = as_recording(trials.isel(trial=slice(NETWORK_TRIALS)))
        trials["subject"] = "trial", np.full(trials.sizes["trial"], folder.parent.name)
    trials.encoding["source"] = path
    if types is not None:
        every = storage.load_tree(types)["trials"].to_dataset()
        is_this = every["session"].to_numpy() == folder.name
        trials.update({kind: ("trial", every[kind].to_numpy()[is_this]) for kind in RESPONSE_TYPES})
    return trials
