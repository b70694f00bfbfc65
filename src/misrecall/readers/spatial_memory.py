"""Prefrontal spikes from monkeys that remember one location, as the trials dataset."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from misrecall import circular, storage
from misrecall.errors import InputError
from misrecall.readers.matlab import read_matlab

WIDTH_MS, STEP_MS, END_MS, CUE_MS = 25, 5, 1400, 50


def read_panichello2024(path: Path | str) -> xr.Dataset:
    """Read one session of Panichello et al. (2024), in which a monkey remembers a location.

    Parameters
    ----------
    path
        A `<yymmdd>.mat` with `spks` (trial, millisecond, unit), `tc`, `cueAng` and `isCorr`.

    Returns
    -------
    xarray.Dataset
        The correct trials: `report`, `cued`, and `activity` (trial, time, unit) in spikes/s, in
        bins of 25 ms that slide by 5 ms.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.io import savemat
    >>> from misrecall.readers.spatial_memory import read_panichello2024
    >>> session = {"spks": np.zeros((3, 1400, 2)), "tc": np.arange(1400)}
    >>> savemat("221021.mat", session | {"cueAng": [0, 1.5, 3], "isCorr": [1, 0, 1]})
    >>> read_panichello2024("221021.mat")["activity"].shape
    (2, 276, 2)
    """
    path = Path(path)
    variables = read_matlab(path)
    spikes, clock, angles, correct = (
        _numbers(path, variables, name) for name in ("spks", "tc", "cueAng", "isCorr")
    )
    spikes = spikes[..., None] if spikes.ndim == 2 else spikes  # MATLAB drops a last axis of one
    if (
        spikes.ndim != 3
        or spikes.shape[:2] != (angles.size, clock.size)
        or correct.size != angles.size
    ):
        raise InputError(
            f"{path}: spks is {spikes.shape}, and should be trials × time × units, for the "
            f"{angles.size} trials of cueAng and isCorr and the {clock.size} times of tc."
        )
    if not (np.allclose(np.diff(clock), 1) and clock[0] <= 0.5 and clock[-1] >= END_MS - 1):
        raise InputError(
            f"{path}: tc should count milliseconds, from the cue to {END_MS} or beyond."
        )
    if np.abs(angles).max() > 2.001 * np.pi or spikes.min() < 0 or not (correct == 1).any():
        raise InputError(
            f"{path} needs cueAng in radians, counts of 0 or more in spks, and a 1 in isCorr."
        )
    kept, starts = correct == 1, np.arange(0, END_MS - WIDTH_MS + 1, STEP_MS)
    rates = np.empty((kept.sum(), len(starts), spikes.shape[2]), np.float32)
    for index, first in enumerate(np.searchsorted(clock, starts)):
        rates[:, index] = (
            spikes[kept, first : first + WIDTH_MS].sum(1, dtype=float) * 1000 / WIDTH_MS
        )
    epoch = np.where(starts < CUE_MS, "stimulus", "delay")
    return _trials(path, angles[kept], rates, (starts + WIDTH_MS / 2) / 1000, epoch)


def read_park2025(path: Path | str, seed: int = 0) -> xr.Dataset:
    """Read the delay activity of Park et al. (2025), with their two tasks pooled.

    The cells were recorded one by one. Each one's trials of a direction are shuffled and laid side
    by side with the others', and NaN follows where a cell has fewer.

    Parameters
    ----------
    path
        Their `spikes_binary_6directions_delay.mat`, which `download` fetches.
    seed
        Of the shuffle.

    Returns
    -------
    xarray.Dataset
        Trials: `report`, `cued` and `activity` (trial, time, unit).

    Examples
    --------
    A file in their layout, with two cells, two trials in each direction, and three times:

    >>> import numpy as np
    >>> from scipy.io import savemat
    >>> from misrecall.readers.spatial_memory import read_park2025
    >>> cell = (np.ones((12, 3)), {"direction": np.repeat([1, 2, 3, 4, 5, 6], 2)})
    >>> cells = np.array([cell, cell], [("response", object), ("task_variable", object)])
    >>> savemat("delay.mat", {"data": {"time": [0, 100, 200], "unit": cells}})
    >>> read_park2025("delay.mat")["activity"].shape
    (12, 3, 2)
    """
    path, rng = Path(path), np.random.default_rng(seed)
    try:
        data = read_matlab(path)["data"]
        times = np.asarray(data["time"], float)
        cells = [
            [np.asarray(rates, np.float32)[np.asarray(task["direction"]) == d] for d in range(1, 7)]
            for rates, task in zip(
                data["unit"]["response"], data["unit"]["task_variable"], strict=True
            )
        ]
        counts = np.max([[len(repeats) for repeats in cell] for cell in cells], 0)
        activity = np.full((counts.sum(), len(times), len(cells)), np.nan, np.float32)
        for unit, cell in enumerate(cells):
            for first, repeats in zip(counts.cumsum() - counts, cell, strict=True):
                activity[first : first + len(repeats), :, unit] = rng.permutation(repeats)
    except InputError:
        raise
    except (KeyError, TypeError, IndexError, ValueError) as error:
        raise InputError(
            f"{path} is not laid out as the file of Park et al. ({error!r}). Download it again."
        ) from error
    angles = np.repeat(np.radians(60 * np.arange(6) - 150), counts)
    trials = _trials(path, angles, activity, times / 1000, np.full(len(times), "delay"))
    return trials.assign_attrs(seed=seed)


def _numbers(path: Path, variables: dict[str, Any], name: str) -> NDArray:
    values = np.asarray(variables.get(name, "missing"))
    if (
        values.dtype.kind not in "buif"
        or values.size < 2
        or (values.dtype.kind == "f" and not np.isfinite(values).all())
    ):
        raise InputError(
            f"{path} has no array of finite numbers named {name!r}. A session of Panichello et al. "
            "(2024) holds spks, tc, cueAng and isCorr."
        )
    return values if name == "spks" else values.astype(float).ravel()


def _trials(
    path: Path, angles: NDArray, rates: NDArray, times: NDArray, epoch: NDArray
) -> xr.Dataset:
    return xr.Dataset(
        {
            "report": (("trial", "item"), circular.wrap(angles)[:, None]),
            "cued": ("trial", np.zeros(len(angles), int)),
            "activity": (("trial", "time", "unit"), rates),
        },
        coords={"time": ("time", times, {"units": "s"}), "epoch": ("time", epoch)},
        attrs=storage.provenance("recorded") | storage.input_attrs(path) | {"period_degrees": 360},
    )
