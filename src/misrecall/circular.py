"""Angles, in radians on the full circle."""

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray
from scipy import special


def wrap(angles: ArrayLike) -> NDArray[np.float64]:
    """The same angles in [-π, π). NaN stays NaN."""
    wrapped = (np.asarray(angles, dtype=float) + np.pi) % (2 * np.pi) - np.pi
    # The remainder of a tiny negative number rounds up to 2π.
    return np.where(wrapped >= np.pi, -np.pi, wrapped)


def resultant_length(kappa: ArrayLike) -> NDArray[np.float64]:
    """The mean cosine of a von Mises error with concentration `kappa`."""
    return special.i1e(kappa) / special.i0e(kappa)


def concentration(length: float) -> float:
    """The von Mises κ whose mean cosine is `length`, for 0 ≤ `length` < 1."""
    # SciPy loads this part on first use, which spares most jobs a slow import.
    return scipy.optimize.brentq(lambda k: resultant_length(k) - length, 0, 1 / (1 - length))


def von_mises_density(errors: ArrayLike, kappa: ArrayLike) -> NDArray[np.float64]:
    """The density about zero, in a form that does not overflow at any κ."""
    return np.exp(np.multiply(kappa, np.cos(errors) - 1)) / (2 * np.pi * special.i0e(kappa))


def standard_deviation(kappa: ArrayLike) -> NDArray[np.float64]:
    """The circular SD of a von Mises error, √(−2 ln R)."""
    return np.sqrt(-2 * np.log(resultant_length(kappa)))
