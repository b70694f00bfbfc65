"""The one-dimensional model, dθ = μ(θ) dt + σ(θ) dW (eq. 1), in degrees."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from misrecall import storage
from misrecall.errors import InputError
from misrecall.networks.sensory_memory.readout import as_trials

STEP = 0.01
Curve = Callable[[NDArray[np.float64]], Any]


def repulsion(angles: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.sin(4 * np.radians(angles))


# The drift and the noise of Fig. 1's three models.
MODELS: dict[str, tuple[Curve, Curve]] = {
    "continuous": (lambda x: 0 * x, lambda x: 2 + 0 * x),
    "discrete": (repulsion, lambda x: 2 + 0 * x),
    "discrete, uneven noise": (repulsion, lambda x: 2 * (1 - np.cos(4 * np.radians(x)))),
}


def simulate(
    drift: Curve, noise: Curve, cues: ArrayLike, times: ArrayLike, seed: int = 0
) -> xr.Dataset:
    """A trial for each of `cues`, by Euler-Maruyama, `decoded` at rising `times`."""
    rng, start = np.random.default_rng(seed), np.ravel(cues).astype(float)
    angles, decoded = start, []
    for steps in np.diff(np.rint(np.r_[0, times] / STEP).astype(int)):
        for _ in range(steps):
            kicks = rng.normal(0, np.sqrt(STEP), len(angles))
            angles = angles + STEP * drift(angles) + noise(angles) * kicks
        decoded.append(angles)
    if not np.isfinite(angles).all():
        raise InputError("The drift, the noise or a cue is not finite. Correct it.")
    trials = as_trials(start, np.transpose(decoded), np.ravel(times))
    return trials.assign_attrs(storage.provenance("simulated", seed=seed))
