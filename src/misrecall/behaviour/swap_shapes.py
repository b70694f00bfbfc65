"""The hand-set swap functions that feature-cued networks are trained on (Radmard et al., eq. 5)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from misrecall import circular
from misrecall.settings import FeatureCuedSettings

BEYOND_EDGE = 0.05  # the share of the odds that a sharp function keeps


def swap_odds(task: FeatureCuedSettings, gap: ArrayLike) -> NDArray[np.float64]:
    """The odds of reporting an item whose probe is `gap` from the cue, against the cued item."""
    distance = np.abs(circular.wrap(gap))
    shapes = {
        "flat": np.ones_like(distance),
        "smooth": np.exp(-(distance**2) / (2 * task.width)),
        "sharp": np.where(distance < task.edge, 1, BEYOND_EDGE),
    }
    return task.swap_rate / (1 - task.swap_rate) * shapes[task.swap_function]


def swap_probability(task: FeatureCuedSettings, gap: ArrayLike) -> NDArray[np.float64]:
    """The probability of a swap on a two-item trial."""
    odds = swap_odds(task, gap)
    return odds / (1 + odds)
