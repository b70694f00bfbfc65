"""The efficient Bayesian observer whose estimate is fed back as its next stimulus (Fig. 2).

Distributions are propagated on a grid, so nothing is sampled.
"""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from misrecall import circular
from misrecall.errors import InputError

GRID = 2 * np.pi * np.arange(2000) / 2000  # doubled


def iterate(
    cues: ArrayLike, iterations: int = 3, precision: float = 250.0, memory_noise: float = 1.3
) -> xr.Dataset:
    """The `bias` and `sd` in degrees after each iteration, and the distributions behind them.

    `sensory_sd` is that of the first estimate, before any memory noise.
    """
    if not (0 < precision <= 5000 and memory_noise >= 0.1 and iterations >= 1):
        raise InputError(
            "The observer's grid needs a precision from 0 to 5000, a memory_noise of 0.1° or more, "
            "and at least one iteration."
        )
    doubled, prior = 2 * np.radians(np.ravel(cues)), 3 + np.cos(2 * GRID)
    likelihood = _likelihood(GRID, precision)  # (stimulus, measurement)
    estimates = np.angle((prior * np.exp(1j * GRID)) @ likelihood)
    offsets = circular.wrap(GRID - estimates[:, None]) / (2 * np.radians(memory_noise))
    memory = _normalised(np.exp(-(offsets**2) / 2))  # (measurement, next stimulus)

    first = _likelihood(doubled, precision)
    held = [first @ memory]
    for _ in range(iterations - 1):
        held.append(held[-1] @ likelihood @ memory)
    means, dims = np.array(held) @ np.exp(1j * GRID), ("iteration", "target")
    return xr.Dataset(
        {
            "bias": (dims, np.degrees(circular.wrap(np.angle(means) - doubled)) / 2),
            "sd": (dims, _spread(means)),
            "sensory_sd": ("target", _spread(first @ np.exp(1j * estimates))),
            "prior": ("angle", prior / prior.mean() / 180),
            "likelihood": (("target", "angle"), first * len(GRID) / 180),
            "remembered": (("target", "angle"), held[0] * len(GRID) / 180),
        },
        coords={
            "iteration": 1 + np.arange(iterations),
            "target": np.ravel(cues),
            "angle": np.degrees(GRID) / 2,
        },
    )


def _likelihood(stimuli: NDArray[np.float64], precision: float) -> NDArray[np.float64]:
    """Noise is even in the space where the prior is flat."""
    measured, shown = (x + np.sin(2 * x) / 6 for x in (GRID, stimuli[:, None]))
    return _normalised(np.exp(precision * (np.cos(measured - shown) - 1)))


def _normalised(rows: NDArray[np.float64]) -> NDArray[np.float64]:
    return rows / rows.sum(1, keepdims=True)


def _spread(means: NDArray) -> NDArray[np.float64]:
    return np.degrees(np.sqrt(2 * (1 - np.abs(means)))) / 2
