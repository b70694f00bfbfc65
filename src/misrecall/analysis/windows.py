"""Activity in windows about a trial's events, which is how recordings are stored and compared.

Along `time`, a window has an `event`, the `time` of its centre from that event, and a `width`.
"""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from misrecall import storage
from misrecall.analysis.subspaces import nullspace
from misrecall.errors import InputError
from misrecall.trials import require

WIDTH, STEP = 0.5, 0.05
# The first and last centre about each event.
EVENTS = {"stimulus": (-0.25, 1.25), "cue": (-0.5, 1.0), "wheel": (-0.75, 0.0)}
Window = tuple[str, float, float]  # event, centre, width
BEFORE_COLOURS: Window = ("stimulus", -0.1, 0.2)
# The windows that results are quoted for, in each task.
PERIODS: dict[str, dict[str, Window]] = {
    "retro": {
        "stimulus": ("stimulus", 0.25, WIDTH),
        "delay1": ("cue", -0.25, WIDTH),
        "cue": ("cue", 0.25, WIDTH),
        "delay2": ("wheel", -0.25, WIDTH),
    },
    "pro": {
        "stimulus": ("stimulus", 0.25, WIDTH),
        "delay1": BEFORE_COLOURS,
        "cue": ("cue", 0.25, WIDTH),
        "delay2": ("wheel", -0.25, WIDTH),
    },
}


def window_coordinates(windows: Iterable[Window]) -> xr.Dataset:
    event, time, width = map(list, zip(*windows, strict=True))
    seconds = {"units": "s"}
    return xr.Dataset(
        coords={
            "time": ("time", np.round(time, 4), seconds),
            "event": ("time", event),
            "width": ("time", width, seconds),
        }
    )


def standard_windows() -> xr.Dataset:
    sliding = [
        (event, centre, WIDTH)
        for event, (first, last) in EVENTS.items()
        for centre in np.arange(first, last + STEP / 2, STEP)
    ]
    return window_coordinates([*sliding, BEFORE_COLOURS])


def period_index(data: xr.Dataset, task: str, period: str) -> int:
    """Where a period lies along `time`. Binned files have no short window, so a full one serves."""
    wanted = PERIODS[task][period]
    for event, centre, width in [
        wanted,
        *[("stimulus", -0.25, WIDTH)] * (wanted == BEFORE_COLOURS),
    ]:
        near = np.isclose(data["time"], centre, atol=1e-3) & np.isclose(data["width"], width)
        if len(found := np.flatnonzero(near & (data["event"].to_numpy() == event))):
            return int(found[0])
    raise InputError(
        f"{storage.origin(data)} has no window centred {wanted[1]:g} s from the {wanted[0]}, "
        f"which {period} of the {task} task needs. Add the file of that epoch."
    )


def as_recording(trials: xr.Dataset) -> xr.Dataset:
    """A network's nullspace activity, averaged in the standard windows. The wheel is its response.

    Windows that reach past either end of the trial are NaN.
    """
    require(trials, "activity", "epoch", purpose="windowing")
    ends, epoch = trials["time"].to_numpy(), trials["epoch"].to_numpy()
    step = ends[1] - ends[0]
    onset = {name: ends[epoch == name][0] - step for name in ("stimulus", "cue")}
    onset["wheel"] = ends[-1]
    windows = standard_windows()
    centres = windows["time"].to_numpy() + [onset[event] for event in windows["event"].to_numpy()]
    width = windows["width"].to_numpy()[:, None]
    inside = np.abs(ends - step / 2 - centres[:, None]) < width / 2
    whole = np.isclose(inside.sum(1, keepdims=True) * step, width)
    activity = np.where(whole, inside * step / width, np.nan) @ nullspace(trials)
    order = np.full(len(activity), "pro" if onset["cue"] < onset["stimulus"] else "retro")
    return (
        trials.drop_dims(["time", "unit"])
        .assign_coords(windows.coords)
        .assign(activity=(("trial", "time", "unit"), activity))
        .assign(task=("trial", order), cue_order=("trial", order))
    )
