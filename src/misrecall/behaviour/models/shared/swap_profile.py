"""Swaps as a function of distance: what the model `bns` and the tables of its fits both need."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from misrecall.behaviour.models.base import Values
from misrecall.behaviour.models.shared.chances import Chances
from misrecall.trials import Array, probe_distances

DISTANCES = np.linspace(0, np.pi, 91)  # a trial's distances are rounded to these, 2° apart
FREQUENCIES = np.arange(1, 25)


def place_of(distances: Array) -> NDArray[np.int64]:
    """Among `DISTANCES`. An absent item gets the first."""
    return np.rint(np.nan_to_num(distances) / DISTANCES[1]).astype(int)


def profile_data(distances: Array) -> dict[str, Any]:
    """From those of (trial, non-target)."""
    basis = np.cos(DISTANCES[:, None] * FREQUENCIES)
    counts = np.bincount(place_of(distances[np.isfinite(distances)]), minlength=len(DISTANCES))
    return {
        "distances": len(DISTANCES),
        "harmonics": len(FREQUENCIES),
        # Centred on the data, so that the function's shape does not trade off against its level.
        "basis": basis - counts @ basis / counts.sum(),
        "information": 0.02 * len(distances),
    }


def profile(distances: Array, shared: Values) -> Array:
    """The swap function over its level, as `bns.PROGRAM` has it: (…, distance)."""
    data = profile_data(distances)
    amplitude, length = np.split(np.exp(shared["kernel"]), 2, axis=-1)
    spectrum = 1 / (3 + (length * FREQUENCIES) ** 2)
    scale = amplitude * spectrum / np.linalg.norm(spectrum, axis=-1, keepdims=True)
    spread = np.sqrt(1 + data["information"] * scale**2)
    return np.exp((scale * shared["shape"] / spread) @ data["basis"].T)


def chances(trials: xr.Dataset, values: Values) -> Chances:
    """`swap_odds` is (trial, non-target), or else the level of a flat function."""
    swaps, target = values["swap_odds"], np.ones(len(values["kappa"]))
    if swaps.ndim == 1:
        swaps = swaps[:, None] * np.isfinite(probe_distances(trials))
    odds = np.column_stack([target, swaps, values.get("guess_odds", 0 * target)])
    return Chances(values["kappa"], odds)
