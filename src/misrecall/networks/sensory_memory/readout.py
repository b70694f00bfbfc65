"""Tuning curves, the population vector (eq. 14), and the trials that come of them."""

from functools import cache

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from misrecall import circular, progress, storage
from misrecall.analysis.tuning import describe_tuning
from misrecall.errors import InputError
from misrecall.networks.sensory_memory.ring import BASIS, CUE_SECONDS, UNITS, Floats, Ring
from misrecall.networks.sensory_memory.settings import RingSettings

CUES = 3.6 * np.arange(50)
SETTLING_SECONDS, SILENT_HZ, TRIALS_AT_ONCE = 5.0, 0.1, 96


def whole_ring(half: Floats) -> Floats:
    """(..., cue, unit) values of the first half of `CUES`, with those of the second half.

    The networks look the same after a quarter turn, which is half of the ring.
    """
    return np.concatenate([half, np.roll(half, UNITS // 2, -1)], -2)


def tuning_curves(settings: RingSettings, times: ArrayLike, held: bool = False) -> xr.DataArray:
    """Noise-free rates over (time, module, stimulus, unit). Units are labelled in degrees."""
    rates = whole_ring(Ring(settings).snapshots(CUES[:25], times, held=held))
    modules = ["sensory", "memory"][-rates.shape[1] :]
    labels = 180 * np.arange(UNITS) / UNITS
    return xr.DataArray(
        rates, {"time": np.ravel(times), "module": modules, "stimulus": CUES, "unit": labels}
    )


@cache
def preferred(settings: RingSettings) -> Floats:
    """Each memory unit's preferred orientation under a lasting cue, on the doubled circle."""
    intact = settings.model_copy(update={"tms_onset": None})
    curves = tuning_curves(intact, SETTLING_SECONDS - CUE_SECONDS, held=True)[0, -1]
    _refuse_silence(curves.to_numpy(), settings)
    peaks = describe_tuning(curves)["preferred"].to_numpy()
    return 2 * np.radians(np.r_[0, peaks[1:]])


def population_vector(settings: RingSettings, rates: Floats) -> np.ndarray:
    """Of (..., unit) memory rates, as a complex number."""
    _refuse_silence(rates, settings)
    return rates @ np.exp(1j * preferred(settings))


def noise_free_bias(settings: RingSettings, cues: ArrayLike, times: ArrayLike) -> xr.DataArray:
    """In degrees, over (time, target)."""
    vectors = population_vector(settings, Ring(settings).snapshots(cues, times)[:, -1])
    bias = np.degrees(circular.wrap(np.angle(vectors) - 2 * np.radians(cues))) / 2
    return xr.DataArray(bias, {"time": np.ravel(times), "target": np.asarray(cues)})


def linearised_errors(settings: RingSettings, cues: ArrayLike, time: float) -> xr.Dataset:
    """`bias` without noise, and the `sd` that noise gives to first order, in degrees.

    One pass backwards in time finds how much each step's noise moves the estimate. That costs as
    much as two trials, and has no sampling error, so sweeps use it.
    """
    ring = Ring(settings)
    steps = list(ring.run(cues, ring.step_at(time)))
    vector = population_vector(settings, steps[-1].rates[-1])
    by_rates = np.zeros_like(steps[-1].rates)
    by_rates[-1] = (np.exp(1j * preferred(settings)) / vector[:, None]).imag
    by_synapses = np.zeros((ring.modules, len(vector), ring.modules, BASIS.shape[1]), "f4")
    variance = np.zeros(len(vector))
    for number in range(len(steps), 1, -1):
        each = (by_synapses.reshape(-1, BASIS.shape[1]) @ BASIS.T).reshape(
            *by_synapses.shape[:3], -1
        )
        kicks = ring.noise_variance(steps[number - 2].rates)
        variance += np.einsum("tfu,ftu->t", np.square(each).sum(0), kicks)
        through = (by_rates * ring.slopes(steps[number - 1])) @ ring.weights_at(number).mT
        by_rates = ring.leak * each.sum(0).transpose(1, 0, 2)
        by_synapses = (1 - ring.leak) * by_synapses + through.reshape(by_synapses.shape)
    bias = circular.wrap(np.angle(vector) - 2 * np.radians(cues))
    return xr.Dataset(
        {"bias": ("target", np.degrees(bias) / 2), "sd": ("target", np.degrees(variance**0.5) / 2)},
        coords={"target": np.asarray(cues)},
    )


def simulate(
    settings: RingSettings, cues: ArrayLike, times: ArrayLike = (1.0, 2.5, 4.0), seed: int = 0
) -> xr.Dataset:
    """A noisy trial for each of `cues`. `activity` is the memory module's, and `decoded` its
    population vector, at `times` in seconds into the delay. The last is the response.
    """
    ring, rng, cues, times = (
        Ring(settings),
        np.random.default_rng(seed),
        np.ravel(cues),
        np.ravel(times),
    )
    if not np.isfinite(cues).all() or (np.diff(times) <= 0).any() or times[0] <= -CUE_SECONDS:
        raise InputError("cues must be finite, and times must rise from after the cue's onset.")
    parts, batches = [], np.array_split(cues, -(-len(cues) // TRIALS_AT_ONCE))
    with progress.counter("ring trials", len(batches)) as advance:
        for some in batches:
            parts.append(ring.snapshots(some, times, rng)[:, -1].transpose(1, 0, 2))
            advance("batches")
    activity = np.concatenate(parts)
    decoded = np.angle(population_vector(settings, activity))
    attrs = storage.provenance("simulated", settings, seed)
    trials = as_trials(cues, np.degrees(decoded) / 2, times).assign_attrs(attrs)
    return trials.assign(activity=(("trial", "time", "unit"), activity))


def as_trials(cues: Floats, decoded: Floats, times: Floats) -> xr.Dataset:
    """From orientations in degrees; `decoded` is (trial, time)."""
    doubled = circular.wrap(2 * np.radians(decoded))
    return xr.Dataset(
        {
            "report": (("trial", "item"), circular.wrap(2 * np.radians(cues))[:, None]),
            "cued": ("trial", np.zeros(len(cues), int)),
            "response": ("trial", doubled[:, -1]),
            "decoded": (("trial", "time"), doubled),
        },
        coords={
            "time": ("time", times, {"units": "s"}),
            "epoch": ("time", np.where(times <= 0, "stimulus", "delay")),
        },
        attrs={"period_degrees": 180},
    )


def _refuse_silence(rates: Floats, settings: RingSettings) -> None:
    peak = rates.max(-1)
    if not (peak >= SILENT_HZ).all() or (np.ptp(rates, axis=-1) < 0.01 * peak).any():
        raise InputError(
            f"The memory module is silent or has no bump, so nothing can be decoded ({settings}). "
            "Bring alpha, beta, feedforward and feedback nearer to their defaults."
        )
