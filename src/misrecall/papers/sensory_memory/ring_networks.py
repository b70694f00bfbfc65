"""The ring networks of Yang et al. that several studies share, and their noisy trials."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from misrecall import progress
from misrecall.analysis.stacking import stack
from misrecall.networks.sensory_memory import readout, reduction
from misrecall.networks.sensory_memory.settings import RingSettings
from misrecall.papers.sensory_memory.settings import SensoryMemoryStudy

NETWORKS: dict[str, dict[str, Any]] = {
    "excitation": {},
    "inhibition": {"kind": "inhibition", "alpha": 0.03, "beta": 0.08},
    "attraction": {"kind": "inhibition", "alpha": 0.068, "beta": 0.04},
    "one_module": {"kind": "one_module", "alpha": 5e-4, "beta": 2.4e-3},
}
TIMES = [1.0, 2.5, 4.0]
TARGETS, ANGLES = np.linspace(0, 90, 13), np.linspace(0, 90, 61)


def ring(study: SensoryMemoryStudy, name: str, **changes: Any) -> RingSettings:
    return RingSettings(**NETWORKS[name] | changes, time_step=study.time_step)


def trials(study: SensoryMemoryStudy, name: str) -> xr.Dataset:
    """At 24 orientations, sampled every half second from the end of the cue."""
    cues = np.tile(7.5 * np.arange(24), study.trials)
    return readout.simulate(ring(study, name), cues, np.arange(9) / 2, study.seed)


def profile(settings: RingSettings) -> xr.Dataset:
    """The reduction, and the errors at 4 s, over orientation."""
    return reduction.reduce(settings, ANGLES).assign(
        readout.linearised_errors(settings, TARGETS, 4.0)
    )


def sweep(make: Callable[..., RingSettings], **axes: Sequence[float] | np.ndarray) -> xr.Dataset:
    """Over two parameters: `bias` at 22.5° and `sd_index` at 1 s, and the reduction's indices."""
    (first, rows), (second, columns) = axes.items()
    found: dict[float, dict[float, xr.Dataset]] = {row: {} for row in rows}
    with progress.counter(f"sweep of {first} and {second}", len(rows) * len(columns)) as advance:
        for row, column in product(rows, columns):
            settings = make(**{first: row, second: column})
            errors = readout.linearised_errors(settings, [0, 22.5, 45], 1.0)
            cardinal, _, oblique = errors["sd"].to_numpy()
            found[row][column] = reduction.reduce(settings, [])[["depth", "noise_index"]].assign(
                bias=errors["bias"][1].item(), sd_index=(oblique - cardinal) / (oblique + cardinal)
            )
            advance("networks")
    return stack({row: stack(own, second) for row, own in found.items()}, first)
