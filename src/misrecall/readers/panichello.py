"""A raw session folder of Panichello & Buschman (2021), as their published code describes it."""

import json
import logging
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from misrecall import storage
from misrecall.errors import InputError
from misrecall.readers.matlab import read_matlab
from misrecall.readers.spikes import Unit, check_radians, spiking_session

SUFFIXES = {"mua": "-srt-mua", "sorted": "-srt", "unsorted": ""}
NOT_REGIONS = ("frontal", "posterior")  # groups of regions
COLOURS = ["LABthetaTarget", "LABthetaDist", "LABthetaResp"]
FIELDS = [
    *("StopCondition", "Block", "is_one_sample_displayed", "IsUpperSample", *COLOURS),
    *("CUE1_ON_diode", "SAMPLES_ON_diode", "CUE2_ON_diode", "WHEEL_ON_diode"),
]


def read_session_folder(folder: Path, spikes: str) -> xr.Dataset:
    """The completed trials, however far off their responses: those hold the swaps."""
    path = folder / "bhv" / "bhv.mat"
    bhv = read_matlab(path).get("bhv")
    if not isinstance(bhv, dict) or not isinstance(bhv.get("Trials"), dict) or "Monkey" not in bhv:
        raise InputError(f"{path} needs a struct 'bhv' with the fields Monkey and Trials.")
    fields = pd.DataFrame({name: _numbers(bhv["Trials"], name, path) for name in FIELDS})
    if "ReactionTime" in bhv["Trials"]:
        fields["ReactionTime"] = _numbers(bhv["Trials"], "ReactionTime", path)
    fields = fields[fields["StopCondition"] > -2]
    check_radians(fields[COLOURS], path)

    upper_cued, target = fields["IsUpperSample"], fields["LABthetaTarget"]
    other = fields["LABthetaDist"].mask(fields["is_one_sample_displayed"] == 1)
    # Without this, a trial whose distractor went unrecorded would pass for one with a single item.
    lost = fields["LABthetaDist"].isna() & (fields["is_one_sample_displayed"] != 1)
    table = pd.DataFrame(
        {
            "upper": target.where(upper_cued == 1, other).mask(lost),
            "lower": other.where(upper_cued == 1, target).mask(lost),
            "upper_cued": upper_cued,
            "response": fields["LABthetaResp"],
            "reaction_time": fields.get("ReactionTime", np.nan),
            "stimulus": fields["SAMPLES_ON_diode"],
            "cue": fields["CUE1_ON_diode"].where(fields["Block"] == 1, fields["CUE2_ON_diode"]),
            "wheel": fields["WHEEL_ON_diode"],
        }
    )
    trials = spiking_session(table, _units(folder, spikes), folder)
    trials.attrs |= storage.provenance("simulated" if "Simulated" in bhv else "recorded")
    trials.attrs |= storage.input_attrs(path) | {"subject": str(bhv["Monkey"])}
    if "Simulated" in bhv:
        planted = json.loads(bhv["Simulated"])
        trials.attrs |= {"planted": planted["mechanism"], "planted_share": planted["share"]}
    return trials


def _numbers(trials: dict[str, Any], name: str, path: Path) -> list[float]:
    """One number a trial. A field that a trial never reached is empty."""
    if name not in trials:
        raise InputError(f"{path}: bhv.Trials has no field {name}. Export the session with it.")
    cells = trials[name] if isinstance(trials[name], list) else [trials[name]]
    numbers = []
    for index, cell in enumerate(cells):
        try:
            empty = cell is None or np.size(cell) == 0
            numbers.append(np.nan if empty else np.asarray(cell, float).item())
        except (TypeError, ValueError):
            raise InputError(
                f"{path}: bhv.Trials({index + 1}).{name} should be one number, or empty."
            ) from None
    return numbers


def _units(folder: Path, spikes: str) -> list[Unit]:
    pattern = re.compile(rf"[^.].*_chan(\d+)_4sd{SUFFIXES[spikes]}\.mat")
    files = (folder / "spikes").glob("*.mat")
    channels = sorted((int(m[1]), file) for file in files if (m := pattern.fullmatch(file.name)))
    if len(dict(channels)) < len(channels):
        raise InputError(f"{folder / 'spikes'} has two files for one channel. Keep one recording.")
    regions, units = _regions(folder / "labels"), []
    for channel, path in channels:
        stored = read_matlab(path)
        try:
            times = np.ravel(_or_empty(stored["ts" if "ts" in stored else "Ts"])).astype(float)
            ids = np.ravel(_or_empty(stored.get("id", np.zeros(len(times))))).astype(int)
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{path} needs the spike times as numbers in 'ts'.") from None
        if len(ids) != len(times) or not np.isfinite(times).all():
            raise InputError(f"{path} needs one finite time in 'ts' for each unit label in 'id'.")
        if "id" not in stored:
            times = times / 1000  # such files are in milliseconds
        if not len(times):
            logging.getLogger(__name__).warning("%s holds no spikes.", path.name)
        region = regions.get(channel, "")
        units += [Unit(f"chan{channel}_{n}", region, times[ids == n]) for n in np.unique(ids)]
    return units


def _or_empty(value: Any) -> Any:
    return [] if value is None else value


def _regions(folder: Path) -> dict[int, str]:
    regions: dict[int, str] = {}
    for path in sorted(folder.glob("[!.]*.txt")):
        if path.stem in NOT_REGIONS:
            continue
        raw = path.read_bytes()
        wide = raw[:2] in (b"\xff\xfe", b"\xfe\xff")
        for word in raw.decode("utf-16" if wide else "utf-8-sig", "replace").split():
            if not word.isdecimal():
                raise InputError(f"{path} holds {word[:20]!r}. List one channel number a line.")
            if regions.setdefault(int(word), path.stem) != path.stem:
                raise InputError(
                    f"{path}: channel {word} is in {regions[int(word)]}.txt too. List it once."
                )
    return regions
