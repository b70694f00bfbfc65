"""The ideal observer of a sight and a sound that may share a source (Beierholm et al. 2007).

Positions are in units of the prior's SD, which is 12.3° in the original experiment.
"""

import math
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from misrecall.trials import Array

VISUAL_SD, AUDITORY_SD, P_COMMON = 2.14 / 12.3, 9.2 / 12.3, 0.28
# The posterior SD of the sound's position, if the sources are one and if they are two.
COMMON_SD = (1 + VISUAL_SD**-2 + AUDITORY_SD**-2) ** -0.5
SEPARATE_SD = (1 + AUDITORY_SD**-2) ** -0.5


class Posterior(NamedTuple):
    """Where the sound came from: a mixture of two Gaussians (Radmard et al., eq. 13)."""

    p_common: Array
    common_mean: Array
    separate_mean: Array

    def density(self, position: ArrayLike) -> Array:
        common = np.exp(_log_normal(np.subtract(position, self.common_mean), COMMON_SD))
        separate = np.exp(_log_normal(np.subtract(position, self.separate_mean), SEPARATE_SD))
        return (self.p_common * common + (1 - self.p_common) * separate) / math.sqrt(2 * math.pi)

    def cdf(self, position: ArrayLike) -> Array:
        common = special.ndtr(np.subtract(position, self.common_mean) / COMMON_SD)
        separate = special.ndtr(np.subtract(position, self.separate_mean) / SEPARATE_SD)
        return self.p_common * common + (1 - self.p_common) * separate


def ideal_observer(visual: Any, auditory: Any, xp: ModuleType = np) -> Posterior:
    """The posterior, given the two noisy cues. `xp` is NumPy, or torch for cues on a GPU."""
    seen, heard = xp.asarray(visual, dtype=xp.float64), xp.asarray(auditory, dtype=xp.float64)
    separate_mean = SEPARATE_SD**2 * heard / AUDITORY_SD**2
    common_mean = COMMON_SD**2 * (seen / VISUAL_SD**2 + heard / AUDITORY_SD**2)
    # The sound is as likely either way, so only the sight given the sound tells the two apart.
    if_common = _log_normal(seen - separate_mean, math.hypot(SEPARATE_SD, VISUAL_SD))
    if_separate = _log_normal(seen, math.hypot(1, VISUAL_SD))
    odds = P_COMMON / (1 - P_COMMON) * xp.exp(if_common - if_separate)
    return Posterior(odds / (1 + odds), common_mean, separate_mean)


def _log_normal(offset: Any, sd: float) -> Any:
    return -((offset / sd) ** 2) / 2 - math.log(sd)
