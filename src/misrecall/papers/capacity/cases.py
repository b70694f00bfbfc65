"""Constructed results whose truth is known, for the claims' controls. None trains a network."""

from collections.abc import Callable
from functools import cache

import numpy as np
import xarray as xr

from misrecall import circular
from misrecall.analysis.fixed_points import fixed_points
from misrecall.analysis.stacking import stack
from misrecall.analysis.tuning import normalisation_weights
from misrecall.jobs.paper_settings.capacity import MAIN
from misrecall.papers.capacity import measures
from misrecall.papers.capacity.judge_errors import CHANCE
from misrecall.papers.capacity.people import BAYS_2014
from misrecall.papers.controls import Case
from misrecall.trials import Array

Generator = np.random.Generator
SET_SIZES, UNITS, SLOTS = np.arange(1, 11), 40, 10


def _case(name: str, measure: Callable[[str, Generator], xr.Dataset]) -> Case:
    """One seed of each main network. `measure` is given the network's name."""

    @cache
    def make() -> xr.Dataset:
        rng = np.random.default_rng(0)
        return stack({network: measure(network, rng) for network in MAIN}, "network").expand_dims(
            seed=[0]
        )

    return Case(name, make)


# Figs. 3.6 and 3.7. By name: neurons, noise, the slowest time constant, and then the error with
# one item and the rate that the thesis's words suggest.
SWEEP = {
    "euclidean": (64, 0.2, 0.3, 0.2, 10),
    "n64_k0p1": (64, 0.1, 0.3, 0.1, 10),
    "n64_k0p4": (64, 0.4, 0.3, CHANCE, 1),
    "n128_k0p1": (128, 0.1, 0.3, 0.05, 10),
    "n128_k0p4": (128, 0.4, 0.3, 0.3, 10),
    "tau_short": (64, 0.2, 0.1, CHANCE, 1),
    "tau_medium": (64, 0.2, 0.3, 0.2, 10),
    "tau_long": (64, 0.2, 1.0, 0.05, 4),
}


def _sweep(name: str, everywhere: float | None = None, power: float = 0.6) -> Case:
    """Three seeds, whose errors rise as a `power` of set size. All may start alike."""

    @cache
    def make() -> xr.Dataset:
        rng, networks = np.random.default_rng(0), {}
        for network, (neurons, noise, slowest, first, rate) in SWEEP.items():
            if everywhere is not None:
                first, rate = everywhere, 10
            of_seed = rng.normal(1, 0.02, (2, 3, 1))
            errors = np.minimum(first * of_seed[0] * SET_SIZES**power, CHANCE)
            networks[network] = xr.Dataset(
                {
                    "mean_error": (("seed", "set_size"), rng.normal(errors, 0.005)),
                    "rate": (("seed", "set_size"), rate * of_seed[1] * SET_SIZES**0.2),
                },
                {"seed": [0, 1, 2], "set_size": SET_SIZES},
            ).assign(neurons=neurons, noise=noise, slowest=slowest, trials=1000)
        return stack(networks, "network")

    return Case(name, make)


AS_DESCRIBED = _sweep("as the thesis describes")
ONLY_SEEDS_DIFFER = _sweep("networks that differ only by seed", everywhere=0.2)
NO_LIMIT = _sweep("no limit on capacity", everywhere=0.2, power=0)
GUESSING = _sweep("guessing", everywhere=CHANCE)


# Fig. 4.1.
def _errors(name: str, variances: Array, guesses: float = 0) -> Case:
    """1,000 trials at each of people's set sizes, with wrapped normal errors and some guesses."""

    def measure(network: str, rng: Generator) -> xr.Dataset:
        sizes = np.repeat(BAYS_2014["set_size"].to_numpy(), 1000)
        report = np.where(np.arange(SLOTS) < sizes[:, None], 0.0, np.nan)
        errors = rng.normal(0, np.repeat(variances, 1000)[:, None] ** 0.5, report.shape)
        guessed = rng.random(report.shape) < guesses
        errors[guessed] = rng.uniform(-np.pi, np.pi, guessed.sum())
        estimate = circular.wrap(report + errors)
        trials = {
            "report": (("trial", "item"), report),
            "estimate": (("trial", "item"), estimate),
            "cued": ("trial", np.zeros(len(sizes), int)),
            "response": ("trial", estimate[:, 0]),
        }
        return measures.errors(xr.Dataset(trials, attrs={"source": "simulated"}))

    return _case(name, measure)


def _thesis(network: str, rng: Generator) -> xr.Dataset:
    """From the author's results. The standard errors are those of 2,000 normal trials."""
    variance, kurtosis = {
        "euclidean": ([0.049, 0.131, 0.378, 0.845], [15.42, 0.82, 2.01, 0.94]),
        "angular": ([0.014, 0.060, 0.336, 0.929], [6.28, 0.90, 1.82, 0.85]),
    }[network]
    sizes = BAYS_2014["set_size"]
    return xr.Dataset(
        {
            "variance": ("set_size", variance),
            "kurtosis": ("set_size", kurtosis),
            "kurtosis_se": 2 * (24 / (2000 * sizes)) ** 0.5,
        }
    )


PEOPLE = BAYS_2014["variance"].to_numpy()
THE_THESIS = _case("the thesis's own networks", _thesis)
NORMAL_ERRORS = _errors("normal errors with people's variance", PEOPLE)
TOO_PRECISE = _errors("an eighth of people's variance", PEOPLE / 8)
SAME_AT_EVERY_SIZE = _errors("the same errors at every set size", np.full(4, 0.3), guesses=0.1)


# Fig. 4.2.
def _units(name: str, angular_size: float, angular_power: float, offset: float = 0) -> Case:
    def measure(network: str, rng: Generator) -> xr.Dataset:
        size, power = (angular_size, angular_power) if network == "angular" else (1, 1)
        means = rng.uniform(1, 30, 200)
        rates = rng.normal(means, 0.3 * means**power, (200, 200))
        currents = size * (offset + rng.normal(0, 10, 200) + rng.normal(0, 3, (200, 200)))
        return measures.unit_statistics(currents, rates)

    return _case(name, measure)


UNITS_AS_DESCRIBED = _units("as the thesis describes", angular_size=3, angular_power=0.5)
UNITS_ALIKE = _units("two networks alike", angular_size=1, angular_power=1)
ONLY_EXCITED = _units("only excitation", angular_size=3, angular_power=0.5, offset=40)


# Figs. 4.3 and 4.4.
def _plane(name: str, radius: float, wells: int = 0, remembers: bool = True) -> Case:
    """Two noisy units, drawn to a circle of some `radius`, and round it into any `wells`."""

    def velocity(state: Array) -> Array:
        point = state[..., 0] + 1j * state[..., 1]
        pull = radius**2 - np.abs(point) ** 2 if radius else -1
        change = point * (3 * pull - 1j * np.sin(wells * np.angle(point)))
        return np.stack([change.real, change.imag], -1)

    def measure(network: str, rng: Generator) -> xr.Dataset:
        angles = np.linspace(-np.pi, np.pi, 20 * measures.ANGLES, endpoint=False)
        first = np.column_stack([np.cos(angles), np.sin(angles)])
        last = first if remembers else rng.permutation(first)
        for _ in range(150):
            last = last + 0.01 * velocity(last) + rng.normal(0, 0.01, last.shape)
        found = fixed_points(velocity, last[::20], 0.01, seconds=2)
        stable = (found["growth"] < -1e-3).sum()
        return measures.holding(angles, first, last, np.eye(2)).assign(stable=stable)

    return _case(name, measure)


RING = _plane("a ring attractor", radius=1)
WELLS = _plane("eight discrete attractors", radius=1, wells=8)
DECAY = _plane("decay to a point", radius=0)
NO_MEMORY = _plane("a ring with shuffled trials", radius=1, remembers=False)


# Figs. 4.5 and 4.6.
def _summation(name: str, power: float, untrained_power: float) -> Case:
    """The response to m items is the sum of those to each, times m to the `power` - 1."""

    def measure(network: str, rng: Generator) -> xr.Dataset:
        def response(rates: Array) -> xr.DataArray:
            return xr.DataArray(rng.normal(rates, 1), dims=("trial", "unit"))

        def pairs(value: float, jitter: float) -> xr.Dataset:
            one, other = rng.exponential(10, (2, 100, UNITS))
            both = (one + other) * 2 ** (value - 1) * rng.normal(1, jitter, (100, 1))
            weights = normalisation_weights(response(one), response(other), response(both))
            return measures.pair_statistics(weights)

        uneven = network == "euclidean" and power < 1
        return pairs(power, jitter=0.3 if uneven else 0.05).assign(
            normalised_untrained=pairs(untrained_power, jitter=0.05)["normalised"],
            rate_growth=SLOTS**power,
            rate_growth_untrained=SLOTS**untrained_power,
        )

    return _case(name, measure)


NORMALISING = _summation("learned normalisation", power=0.3, untrained_power=1)
ADDING = _summation("responses that add", power=1, untrained_power=1)
NORMALISING_FROM_THE_START = _summation("normalised before training", 0.3, untrained_power=0.3)


# Fig. 4.7.
def _tuned(name: str, slots: int) -> Case:
    """Units with Poisson noise, each tuned to so many `slots`, on 1,000 single items."""

    def measure(network: str, rng: Generator) -> xr.Dataset:
        slot, angle = np.arange(1000) % SLOTS, rng.uniform(-np.pi, np.pi, 1000)
        tuned = rng.random((SLOTS, UNITS)).argsort(0) < slots
        preferred = rng.uniform(-np.pi, np.pi, (SLOTS, UNITS))
        rates = 10 + 5 * tuned[slot] * np.cos(angle[:, None] - preferred[slot])
        report = np.where(np.arange(SLOTS) == slot[:, None], angle[:, None], np.nan)
        trials = xr.Dataset(
            {
                "report": (("trial", "item"), report),
                "activity": (("trial", "time", "unit"), rng.poisson(rates)[:, None]),
            },
            {"epoch": ("time", ["decoding"])},
            {"source": "simulated"},
        )
        return measures.tuning(trials, rng)

    return _case(name, measure)


UNTUNED = _tuned("noise", slots=0)
ONE_SLOT_EACH = _tuned("units tuned to one slot", slots=1)
MANY_SLOTS_EACH = _tuned("units tuned to five slots", slots=5)
