"""Ring networks over a range of their parameters, without sampling any noise."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
import xarray as xr

from misrecall import progress
from misrecall.analysis.stacking import stack
from misrecall.networks.sensory_memory import readout, reduction
from misrecall.networks.sensory_memory.settings import RingSettings
from misrecall.papers.sensory_memory.ring_networks import ANGLES, TARGETS


def profile(settings: RingSettings) -> xr.Dataset:
    """The reduction, and the errors at 4 s, over orientation."""
    return reduction.reduce(settings, ANGLES).assign(
        readout.linearised_errors(settings, TARGETS, 4.0)
    )


def sweep(make: Callable[..., RingSettings], **axes: Sequence[float] | np.ndarray) -> xr.Dataset:
    """Over two parameters, at 1 s: `bias` and `drift` at 22.5°, and the other indices."""
    (first, rows), (second, columns) = axes.items()
    found: dict[float, dict[float, xr.Dataset]] = {row: {} for row in rows}
    with progress.counter(f"sweep of {first} and {second}", len(rows) * len(columns)) as advance:
        for row, column in product(rows, columns):
            settings = make(**{first: row, second: column})
            errors = readout.linearised_errors(settings, [0, 22.5, 45], 1.0)
            cardinal, _, oblique = errors["sd"].to_numpy()
            reduced = reduction.reduce(settings, [22.5]).isel(angle=0, drop=True)
            found[row][column] = reduced[["drift", "depth", "noise_index"]].assign(
                bias=errors["bias"][1].item(), sd_index=(oblique - cardinal) / (oblique + cardinal)
            )
            advance("networks")
    return stack({row: stack(values, second) for row, values in found.items()}, first)
