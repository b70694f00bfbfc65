"""Reads recording sessions of any kind into the trials dataset."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from misrecall import storage
from misrecall.errors import InputError
from misrecall.readers.lmtc import read_lmtc
from misrecall.readers.nwb import read_nwb
from misrecall.readers.panichello import read_session_folder
from misrecall.readers.posteriors import with_posteriors
from misrecall.readers.sessions import find_sessions
from misrecall.readers.settings import ReaderSettings


def read_session(paths: Sequence[Path], settings: ReaderSettings | None = None) -> xr.Dataset:
    """Read one recording session, and count its spikes in windows about each trial's events.

    Parameters
    ----------
    paths
        One session of `find_sessions`.
    settings
        A `ReaderSettings`: which spike files to read, and an NWB file's columns.

    Returns
    -------
    xarray.Dataset
        Trials: `report` with the upper colour as item 0, `cued`, `response`, `task`, `subject`, and
        `activity` (trial, time, unit) in spikes/s. A window's `time` counts from its `event`.

    Examples
    --------
    >>> from pathlib import Path
    >>> from misrecall.papers.alleman.simulator import write_session
    >>> from misrecall.readers.recordings import read_session
    >>> from misrecall.recording_settings import SimulatorSettings
    >>> write_session(Path("180501"), "misbinding", SimulatorSettings(trials=50, units=4))
    >>> trials = read_session([Path("180501")])
    >>> trials["activity"].dims, trials.sizes["unit"]
    (('trial', 'time', 'unit'), 4)
    """
    settings, first = settings or ReaderSettings(), Path(paths[0])
    if first.suffix == ".pkl":
        trials = read_lmtc([Path(path) for path in paths])
    elif first.suffix.lower() == ".nwb":
        trials = read_nwb(first, settings.nwb)
    else:
        trials = read_session_folder(first, settings.spikes)
        if settings.probabilities is not None:
            trials = with_posteriors(trials, settings.probabilities, first.name)
    mute = trials["unit"].to_numpy()[~(trials["activity"] > 0).any(["trial", "time"]).to_numpy()]
    if len(mute):
        logging.getLogger(__name__).warning(
            "These units never fire in a trial, and are not analysed: %s.",
            ", ".join(mute.astype(str)),
        )
    subject = np.full(trials.sizes["trial"], trials.attrs.pop("subject"))
    used = settings.model_dump_json(exclude={"probabilities"})
    return trials.assign(subject=("trial", subject)).assign_attrs(reader_settings=used)


def read_sessions(path: Path, settings: ReaderSettings | None = None) -> list[xr.Dataset]:
    """A stored session, those that the workflow has read, raw ones, or stored ones in a folder."""
    stored = [path] if path.suffix == ".nc" else sorted(path.glob("*/trials.nc"))
    if not stored:
        try:
            raw = find_sessions(path)
        except InputError:
            if not (stored := sorted(path.glob("[!.]*.nc"))):
                raise
        else:
            return [read_session(paths, settings) for paths in raw.values()]
    return readable(storage.load(file) for file in stored)


def readable(sessions: Iterable[xr.Dataset]) -> list[xr.Dataset]:
    """Without the files that the workflow writes in place of a session that it cannot read."""
    kept = []
    for session in sessions:
        if "problem" in session.attrs:
            logging.getLogger(__name__).warning("Left out: %s", session.attrs["problem"])
        else:
            kept.append(session)
    return kept
