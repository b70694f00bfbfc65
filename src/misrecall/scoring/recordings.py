"""Finds a folder's recording, and brings it to the epochs that networks are scored in."""

from pathlib import Path

import numpy as np
import xarray as xr
import yaml

from misrecall import storage
from misrecall.analysis.windows import period_index
from misrecall.errors import InputError
from misrecall.readers import li2025, mozumder2023
from misrecall.readers.recordings import read_sessions
from misrecall.readers.settings import ReaderSettings
from misrecall.trials import require, sessions_of

FIXATION = "fixation"


def read_recording(folder: Path, reader: ReaderSettings | None = None) -> list[xr.Dataset]:
    """The sessions of either public recording, or of a lab."""
    if (folder / mozumder2023.WORKBOOK).exists():
        return sessions_of(mozumder2023.read_mozumder2023(folder))
    if (folder / li2025.PATTERNS).exists():
        return list(li2025.read_li2025(folder).values())
    return sessions_of(read_sessions(folder, reader))


def reader_settings(path: Path | None) -> ReaderSettings:
    """From a YAML file of the config's keys under `reader`."""
    try:
        return ReaderSettings.checked(**yaml.safe_load(path.read_bytes()) if path else {})
    except (OSError, TypeError, yaml.YAMLError) as error:
        raise InputError(
            f"Cannot read {path} as YAML with the keys under reader in config/README.md ({error})."
        ) from error


def in_epochs(trials: xr.Dataset) -> xr.Dataset:
    """Trials with all their items, and one mean for each epoch, whose name is its `time`."""
    require(trials, "activity", "report", "cued", purpose="scoring")
    if "event" in trials.coords:
        return _in_periods(trials)
    require(trials, "epoch", purpose="scoring")
    trials = trials.isel(trial=trials["report"].notnull().all("item"))
    epochs = trials["epoch"].to_numpy()
    timed = trials[[name for name in ("activity", "shown") if name in trials]].astype(float)
    means = [
        timed.isel(time=epochs == name).mean("time", skipna=False, keep_attrs=True)
        for name in dict.fromkeys(epochs)
    ]
    joined = xr.concat(means, "time").assign_coords(time=list(dict.fromkeys(epochs)))
    return trials.drop_dims("time").assign(joined)


def scored_epochs(trials: xr.Dataset) -> list[str]:
    """The delays, in which activity is memory. Without any, all epochs but the fixation."""
    epochs = [name for name in trials["time"].to_numpy().tolist() if name != FIXATION]
    return [name for name in epochs if "delay" in name] or epochs


def _in_periods(trials: xr.Dataset) -> xr.Dataset:
    """A session in windows about its events: the retro-cued trials, at the end of each delay."""
    require(trials, "task", purpose="scoring")
    if not (retro := trials["task"] == "retro").any():
        raise InputError(
            f"{storage.origin(trials)} has the tasks {', '.join(np.unique(trials['task']))}, and "
            "only retro is scored: two items, and then a cue."
        )
    places = {name: period_index(trials, "retro", name) for name in ("delay1", "delay2")}
    if ((trials["event"] == "stimulus") & (trials["time"] < 0)).any():
        places[FIXATION] = period_index(trials, "pro", "delay1")  # just before the colours
    chosen = trials.isel(trial=retro, time=list(places.values())).drop_vars(["event", "width"])
    return chosen.assign_coords(time=list(places)).assign_attrs(windowed=1)
