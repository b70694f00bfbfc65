"""The swap functions that networks are trained on (Radmard et al., eq. 5).

`xp` is NumPy, or torch for trials that are drawn on a GPU.
"""

from types import ModuleType
from typing import Any

import numpy as np

from misrecall.settings import ExperimentSettings, FeatureCuedSettings

BEYOND_EDGE = 0.05  # the share of the odds that a sharp function keeps


def swap_odds(task: FeatureCuedSettings, gap: Any, xp: ModuleType = np) -> Any:
    """The odds of reporting an item whose probe is `gap` from the cue, against the cued item."""
    distance = abs((xp.asarray(gap, dtype=xp.float64) + np.pi) % (2 * np.pi) - np.pi)
    ones = xp.ones_like(distance)
    shapes = {
        "flat": ones,
        "smooth": xp.exp(-(distance**2) / (2 * task.width)),
        "sharp": xp.where(distance < task.edge, ones, BEYOND_EDGE * ones),
    }
    return task.swap_rate / (1 - task.swap_rate) * shapes[task.swap_function]


def swap_probability(task: FeatureCuedSettings, gap: Any, xp: ModuleType = np) -> Any:
    """The probability of a swap on a two-item trial."""
    odds = swap_odds(task, gap, xp)
    return odds / (1 + odds)


def nearness(task: ExperimentSettings) -> list[float]:
    """The odds of swapping in an item at each step round the ring, against their mean."""
    places, profile = task.locations or task.items, task.swap_profile
    odds = [profile[min(n, places - n) - 1] if profile else 1.0 for n in range(1, places)]
    return [0.0, *(odd * len(odds) / sum(odds) for odd in odds)]
