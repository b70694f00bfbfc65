"""The ring networks of Yang et al. that several studies share, and their noisy trials."""

from typing import Any

import numpy as np
import xarray as xr

from misrecall.jobs.paper_settings.sensory_memory import SensoryMemoryStudy
from misrecall.networks.sensory_memory import readout
from misrecall.networks.sensory_memory.settings import RingSettings

NETWORKS: dict[str, dict[str, Any]] = {
    "excitation": {},
    "inhibition": {"kind": "inhibition", "alpha": 0.03, "beta": 0.08},
    "attraction": {"kind": "inhibition", "alpha": 0.068, "beta": 0.04},
    "one_module": {"kind": "one_module", "alpha": 5e-4, "beta": 2.4e-3},
}
# Multiples of `trials` at 0° and 45°. With 100 trials, each network's expected difference between
# the two SDs at 4 s is then about five standard errors.
REPEATS = {"excitation": 8, "inhibition": 4, "attraction": 22, "one_module": 4}
TIMES, NEIGHBOUR = [1.0, 2.5, 4.0], 7.5
TARGETS, ANGLES = np.linspace(0, 90, 13), np.linspace(0, 90, 61)


def ring(study: SensoryMemoryStudy, name: str, **changes: Any) -> RingSettings:
    return RingSettings(**NETWORKS[name] | changes, time_step=study.time_step)


def trials(study: SensoryMemoryStudy, name: str) -> xr.Dataset:
    """At 24 orientations, sampled every half second from the end of the cue."""
    cues = np.tile(7.5 * np.arange(24), study.trials)
    return readout.simulate(ring(study, name), cues, np.arange(9) / 2, study.seed)


def repeated_trials(study: SensoryMemoryStudy, name: str, repeat: int) -> xr.Dataset:
    """Fresh trials at the orientations that the claims compare, with a seed of their own."""
    cues = [0.0, 45.0] * REPEATS[name] + [22.5]
    if name == "excitation":
        cues += [NEIGHBOUR, 45 + NEIGHBOUR]  # for the slopes in its Fisher information
    return readout.simulate(
        ring(study, name), np.tile(cues, study.trials), TIMES, study.seed + repeat
    )
