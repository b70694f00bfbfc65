"""The binned sessions that the code of Alleman et al. (2024) writes, one file a task and epoch."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from misrecall import circular, storage
from misrecall.analysis.windows import WIDTH, window_coordinates
from misrecall.errors import InputError
from misrecall.readers.pickles import read_pickle
from misrecall.readers.sessions import LMTC_NAME
from misrecall.readers.spikes import behaviour, check_radians, drop_incomplete
from misrecall.trials import RESPONSE_TYPES

EVENT_OF = {"color": "stimulus", "cue": "cue", "wheel": "wheel"}
LAST_OF_ELMO = 12
FIT_ARGUMENTS = ("spks", "uc", "lc", "ps", "cues")


def read_lmtc(paths: Sequence[Path]) -> xr.Dataset:
    """One session's files. The authors' trial probabilities come with them."""
    tasks: dict[str, list[tuple[Path, str, dict[str, Any]]]] = {}
    for path in paths:
        name = LMTC_NAME.fullmatch(path.name)
        if name is None:
            raise InputError(f"{path} should be named lmtc_<task>_all_<epoch>_<session>.pkl.")
        label = name["session"]
        stored = _within_fit(read_pickle(path), path) if name["fit"] else read_pickle(path)
        tasks.setdefault(name["task"], []).append((path, name["event"], stored))
    parts = {task: _task(task, files) for task, files in tasks.items()}
    units = {rates.shape[1] for _, windows in parts.values() for rates in windows.values()}
    if len(units) > 1:
        raise InputError(f"{paths[0]} and its session's other files differ in their units.")

    windows = sorted({key for _, spikes in parts.values() for key in spikes})
    activity = [
        np.stack([spikes.get(key, np.full((len(table), *units), np.nan)) for key in windows], 1)
        for table, spikes in parts.values()
    ]
    table = pd.concat([table for table, _ in parts.values()])
    stored = next(iter(tasks.values()))[0][2]
    regions = np.ravel(stored.get("regions", [])).astype(str)
    subject = {"E": "Elmo", "W": "Waldorf"}.get(label[0], label[0])
    if label.isdecimal():
        subject = "Elmo" if int(label) <= LAST_OF_ELMO else "Waldorf"
    return (
        behaviour(table)
        .assign_coords(window_coordinates((*key, WIDTH) for key in windows).coords)
        .assign(activity=(("trial", "time", "unit"), np.concatenate(activity, dtype=np.float32)))
        .assign_coords(region=("unit", regions if {len(regions)} == units else [""] * min(units)))
        .assign({kind: ("trial", table[kind].to_numpy()) for kind in RESPONSE_TYPES})
        .assign_attrs(storage.provenance("recorded") | storage.input_attrs(paths[0]))
        .assign_attrs(subject=subject)
    )


def _within_fit(fit: dict[str, Any], path: Path) -> dict[str, Any]:
    """The binned session that one of the authors' fits was made from."""
    given, rest = fit.get("args"), fit.get("sd")
    if not isinstance(given, list | tuple) or len(given) != len(FIT_ARGUMENTS):
        raise InputError(
            f"{path}: 'args' should list {', '.join(FIT_ARGUMENTS)}. Move it away if it is no fit "
            "of a binned session."
        )
    session = dict(zip(FIT_ARGUMENTS, given, strict=True))
    return (rest if isinstance(rest, dict) else {}) | session | {"other": fit}


def _task(
    task: str, files: list[tuple[Path, str, dict[str, Any]]]
) -> tuple[pd.DataFrame, dict[tuple[str, float], NDArray]]:
    """One task's table of trials, and its (trial, unit) rates by event and centre."""
    columns: dict[str, NDArray] = {}
    windows = {}
    for path, event, stored in files:
        spikes = _array(stored, "spks", path)
        centres = _array(stored.get("other"), "xs", path)
        if spikes.ndim != 3 or centres.shape != spikes.shape[2:]:
            raise InputError(f"{path}: spks should be trials × units × the windows of other['xs'].")
        optional = [key for key in ("rc", "cues", "cues_alt", "rt") if stored.get(key) is not None]
        for key in ["uc", "lc", "ps", *optional]:
            values = _array(stored, key, path)
            if values.shape != (len(spikes), 3)[: 1 + (key == "ps")]:
                raise InputError(f"{path}: {key} has the shape {values.shape}, unlike its trials.")
            if not np.array_equal(columns.setdefault(key, values), values, equal_nan=True):
                raise InputError(f"{path}: {key} is not as in {files[0][0].name}. Use one export.")
        for centre, rates in zip(centres, spikes.transpose(2, 0, 1), strict=True):
            windows[EVENT_OF[event], round(float(centre), 4)] = rates
    if "cues" not in columns and "cues_alt" not in columns:
        raise InputError(f"{path} has no cues. Add this session's wheel-presentation file.")
    if task != "single" and not np.allclose(np.abs(columns["ps"]).sum(1), 1, atol=0.01):
        raise InputError(f"{path}: each row of ps should be three probabilities that add up to 1.")

    table = pd.DataFrame({key: values for key, values in columns.items() if key != "ps"})
    check_radians(table.filter(["uc", "lc", "rc"]), path)
    cue_first = np.full(len(table), task == "pro")
    if task == "single":
        cue_first = _lack_a_late_cue(windows, len(table), path)
    cue = table["cues" if "cues" in table else "cues_alt"]
    table = pd.DataFrame(
        {
            "upper": table["uc"].mask((task == "single") & (cue == 0)),
            "lower": table["lc"].mask((task == "single") & (cue == 1)),
            "upper_cued": cue,
            "response": circular.wrap(table["rc"]) if "rc" in table else np.nan,
            "reaction_time": table.get("rt", np.nan),
            "cue_first": cue_first,
            **dict(zip(RESPONSE_TYPES, columns["ps"].T, strict=True)),
        }
    )
    table = drop_incomplete(table, path, [] if task == "single" else ["upper", "lower"])
    return table, {key: rates[table.index] for key, rates in windows.items()}


def _lack_a_late_cue(
    windows: dict[tuple[str, float], NDArray], trials: int, path: Path
) -> NDArray[np.bool_]:
    """Single-item trials of both orders are aligned to the retrospective cue.

    Prospective ones lack that event, so their cue windows are all zero. Those become missing.
    """
    about_cue = [key for key in windows if key[0] == "cue"]
    if not about_cue:
        logging.getLogger(__name__).warning(
            "%s: without a cue file, all single-item trials count as retrospective. "
            "Add the session's single pre-cue-presentation file.",
            path.name,
        )
        return np.zeros(trials, bool)
    silent = ~np.any([(windows[key] > 0).any(1) for key in about_cue], axis=0)
    for key in about_cue:
        windows[key] = np.where(silent[:, None], np.nan, windows[key])
    return silent


def _array(stored: Any, key: str, path: Path) -> NDArray[np.float64]:
    if not isinstance(stored, dict) or key not in stored:
        raise InputError(f"{path} has no {key!r}. Export the session with it.")
    try:
        return np.asarray(stored[key], float)
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InputError(f"{path}: {key!r} should be an array of numbers.") from None
