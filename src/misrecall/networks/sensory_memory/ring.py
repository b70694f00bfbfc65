"""The ring networks (eqs. 2 to 12), as the authors' code runs them.

Every connection is a smooth function of the distance round the ring, so a neuron only feels the
first Fourier modes of a synaptic vector. Those modes are the state, in place of 300 numbers.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from misrecall import circular
from misrecall.networks.sensory_memory.settings import RingSettings

UNITS, HARMONICS = 300, 20
TAU, KAPPA, CUE_SECONDS, BACKGROUND = 0.01, 0.001, 0.5, 0.6
NOISE_STRIDE = 5  # every fifth unit carries the noise of five, which those modes cannot tell apart
LABELS = 2 * np.pi * np.arange(UNITS) / UNITS  # doubled
_waves = np.exp(1j * LABELS[:, None] * np.arange(1, HARMONICS + 1)) * np.sqrt(2)
BASIS = (np.column_stack([np.ones(UNITS), _waves.real, _waves.imag]) / np.sqrt(UNITS)).astype("f4")

Floats = NDArray[np.floating]  # in single precision too


class Step(NamedTuple):
    """Arrays of (module, trial, unit). The memory module is the last."""

    current: Floats
    rates: Floats


def bump(offsets: ArrayLike, width: float) -> Floats:
    """G, with its width in multiples of π."""
    return np.exp(-((circular.wrap(offsets) / (width * np.pi)) ** 2))


def connections(settings: RingSettings) -> Floats:
    """J of eqs. 6 to 10, as (to module, from module, to unit, from unit)."""
    gaps, cardinal = LABELS[:, None] - LABELS, np.cos(2 * LABELS)[:, None]
    more_excitation, more_inhibition = 1 + settings.alpha * cardinal, 1 + settings.beta * cardinal
    if settings.kind == "one_module":
        return np.array(
            [[more_excitation * bump(gaps, 0.2) - 0.17 * more_inhibition * bump(gaps, 0.6)]]
        )
    sensory = 0.6 * (1 - settings.alpha * cardinal) * bump(gaps, 0.36) - 0.35
    if settings.kind == "inhibition":
        sensory = 0.6 * more_excitation * bump(gaps, 0.36) - 0.35 * more_inhibition * bump(
            gaps, 1.1
        )
    memory, between = bump(gaps, 0.2) - 0.17 * bump(gaps, 0.6), bump(gaps, 0.17)
    return np.array(
        [[sensory, settings.feedback * between], [settings.feedforward * between, memory]]
    )


class Ring:
    """One network's weights and dynamics."""

    def __init__(self, settings: RingSettings) -> None:
        self.settings = settings
        weights = (connections(settings) / UNITS @ BASIS).astype("f4")
        self.modules = len(weights)
        self.weights = weights.transpose(0, 1, 3, 2)  # (to module, from module, mode, unit)
        self.power = (2.0, 1.5)[-self.modules :]
        self.half = np.array([6.0**2, 6.6**1.5], "f4")[-self.modules :, None, None]
        self.leak = settings.time_step / TAU

    def step_at(self, seconds_into_delay: float) -> int:
        return round((CUE_SECONDS + seconds_into_delay) / self.settings.time_step)

    def rates(self, current: Floats) -> Floats:
        """Eq. 4."""
        drive = np.maximum(current - 0.1, 0)
        drive[:-1] *= drive[:-1]
        drive[-1] *= np.sqrt(drive[-1])
        return 100 * drive / (drive + self.half)

    def slopes(self, step: Step) -> Floats:
        """The derivative of eq. 4."""
        power, above = np.array(self.power, "f4")[:, None, None], step.current - 0.1
        return power * step.rates * (1 - step.rates / 100) / np.maximum(above, 1e-9)

    def noise_variance(self, rates: Floats) -> Floats:
        """What one step adds to each synapse."""
        level, step = self.settings.uniform_noise, self.settings.time_step
        return (KAPPA * rates if level is None else np.full_like(rates, level**2)) * (step / TAU**2)

    def weights_at(self, step: int) -> Floats:
        """As (to module, from module × mode, unit). TMS cuts the feedforward path."""
        weights, onset = self.weights, self.settings.tms_onset
        if onset is not None and step >= self.step_at(onset) and self.modules == 2:
            weights = weights * np.array([[1, 1], [0, 1]], "f4")[..., None, None]
        return weights.reshape(self.modules, -1, UNITS)

    def run(
        self,
        cues: ArrayLike,
        steps: int,
        rng: np.random.Generator | None = None,
        held: bool = False,
    ) -> Iterator[Step]:
        """Steps 1 to `steps` of a trial for each cue. There is noise if there is an `rng`.

        A `held` cue never goes off. Both lines use the previous step, so the rates trail by one.
        """
        offsets = LABELS - 2 * np.radians(cues)[:, None]
        delay = np.array([0, BACKGROUND], "f4")[-self.modules :, None, None]
        cue = np.zeros((self.modules, *offsets.shape), "f4")
        cue[0] = (
            (1 + np.cos(offsets)) / 2 if self.modules == 1 else 4 * (0.6 + 0.4 * bump(offsets, 0.3))
        )
        cue += delay
        # (to module, trial, from module, mode): each pathway has synapses and noise of its own.
        synapses = np.zeros((self.modules, len(offsets), self.modules, BASIS.shape[1]), "f4")
        rates, sparse = np.zeros_like(cue), BASIS[::NOISE_STRIDE] * NOISE_STRIDE**0.5
        cue_ends, changes = self.step_at(0), {1, self.step_at(self.settings.tms_onset or 0)}
        for step in range(1, steps + 1):
            if step in changes:
                weights = self.weights_at(step)
            current = synapses.reshape(self.modules, len(offsets), -1) @ weights
            current += cue if held or step < cue_ends else delay
            synapses += self.leak * ((rates @ BASIS).transpose(1, 0, 2) - synapses)
            if rng is not None:
                sd = np.sqrt(self.noise_variance(rates[..., ::NOISE_STRIDE])).transpose(1, 0, 2)
                kicks = sd * rng.standard_normal((self.modules, *sd.shape), dtype=np.float32)
                synapses += (kicks.reshape(-1, len(sparse)) @ sparse).reshape(synapses.shape)
            rates = self.rates(current)
            yield Step(current, rates)

    def snapshots(
        self,
        cues: ArrayLike,
        times: ArrayLike,
        rng: np.random.Generator | None = None,
        held: bool = False,
    ) -> Floats:
        """(time, module, trial, unit) rates at rising `times`, in seconds into the delay."""
        wanted = [self.step_at(time) for time in np.ravel(times)]
        steps = enumerate(self.run(cues, wanted[-1], rng, held), 1)
        kept = {number: step.rates for number, step in steps if number in wanted}
        return np.array([kept[number] for number in wanted])
