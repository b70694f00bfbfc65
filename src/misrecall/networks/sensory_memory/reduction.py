"""From a ring network to one-dimensional drift and diffusion (eqs. 18 to 22)."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from misrecall.networks.sensory_memory.readout import CUES, whole_ring
from misrecall.networks.sensory_memory.ring import BACKGROUND, BASIS, TAU, Floats, Ring, Step
from misrecall.networks.sensory_memory.settings import RingSettings

SECONDS_INTO_DELAY, HARMONICS = 1.0, 10


def reduce(settings: RingSettings, angles: ArrayLike) -> xr.Dataset:
    """`drift` (°/s), `noise` (°/√s), `potential` and `spacing` ‖s′‖ at some orientations.

    Also `depth`, U(0°) - U(45°), and the `noise_index` of eq. 22.
    """
    ring, synapses = Ring(settings), np.zeros(1)
    rates: Floats = np.zeros(1)
    for step in ring.run(CUES[:25], ring.step_at(SECONDS_INTO_DELAY)):
        synapses, rates = synapses + ring.leak * (rates - synapses), step.rates
    around = whole_ring(synapses)
    tangent = ((np.roll(around, -1, 1) - np.roll(around, 1, 1)) / (2 * CUES[1]))[:, :25]
    spacing = np.sqrt(np.square(tangent).sum((0, 2)))

    current = np.einsum("ftm,ofmu->otu", synapses @ BASIS, ring.weights)
    current[-1] += BACKGROUND
    state = Step(current, ring.rates(current))
    slowest = np.stack(
        [_slowest_mode(ring, slope) for slope in ring.slopes(state).swapaxes(0, 1)], 1
    )
    slowest *= np.sign((slowest * tangent).sum((0, 2), keepdims=True))
    drift = (slowest * (state.rates - synapses)).sum((0, 2)) / (TAU * spacing)
    # Each module's rates feed as many pathways as there are modules, each with its own noise.
    kicks = ring.noise_variance(state.rates) / settings.time_step / ring.modules
    noise = np.sqrt((slowest**2 * kicks).sum((0, 2))) / spacing

    at = np.r_[0, 45, np.ravel(angles)]
    curves = {"drift": drift, "noise": noise, "spacing": spacing * np.sqrt(ring.modules)}
    found = {name: _series(values, at) for name, values in curves.items()}
    found["potential"] = -_series(drift, at, integrate=True)
    (cardinal, oblique), potential = found["noise"][:2], found["potential"]
    return xr.Dataset(
        {name: ("angle", values[2:]) for name, values in found.items()}
        | {
            "depth": potential[0] - potential[1],
            "noise_index": (oblique - cardinal) / (oblique + cardinal),
        },
        coords={"angle": at[2:]},
    )


def _slowest_mode(ring: Ring, slopes: Floats) -> Floats:
    """The right eigenvector of eq. 19 with the largest eigenvalue, found in the Fourier modes."""
    response = (ring.weights * slopes[:, None, None]).astype(float)  # (to, from, mode, unit)
    jacobian = np.einsum("ofmu,uk->okfm", response, BASIS, optimize=True)
    values, vectors = np.linalg.eig(jacobian.reshape(ring.modules * BASIS.shape[1], -1))
    modes = vectors[:, values.real.argmax()].real.reshape(ring.modules, -1)
    vector = np.einsum("ofmu,fm->ou", response, modes)
    return vector / np.linalg.norm(vector)


def _series(half: Floats, angles: Floats, integrate: bool = False) -> Floats:
    """The Fourier series through values at the first half of `CUES`, or its integral."""
    coefficients = np.fft.rfft(np.tile(half, 2))[: HARMONICS + 1] / len(CUES)
    frequencies = 2 * np.pi / 180 * np.arange(1, HARMONICS + 1)
    waves = 2 * coefficients[1:] * np.exp(1j * angles[:, None] * frequencies)
    if integrate:
        return (waves / (1j * frequencies)).sum(1).real
    return coefficients[0].real + waves.sum(1).real
