"""Constructed data for the claims' controls and passing cases. Each takes under a second or so.

Noisy errors come from one-dimensional attractors, whose drift and noise can be set at will.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from misrecall.analysis.stacking import stack
from misrecall.analysis.tuning import describe_tuning
from misrecall.networks.sensory_memory import attractors, readout
from misrecall.networks.sensory_memory.ring import Ring
from misrecall.networks.sensory_memory.settings import RingSettings
from misrecall.papers.sensory_memory import measures
from misrecall.papers.sensory_memory.ring_networks import NEIGHBOUR, TIMES

SEEDS, TRIALS, COARSE_STEP = range(3), 600, 0.005
# The drift at 22.5°, and how much the noise at 45° exceeds its mean.
ATTRACTORS = {
    "continuous": (0.0, 0.0),
    "discrete": (2.0, 0.0),
    "people's": (1.0, 0.5),
    "attracted": (-1.0, -0.5),
    "only biased": (0.0, 0.0),
}
LEVELS = [1.0, 2.0, 3.0]
Formula = Callable[..., Any]


@cache
def noisy_errors(kind: str) -> xr.Dataset:
    """Over seed, target and time. "only biased" has people's bias added, and a flat SD."""
    drift, unevenness = ATTRACTORS[kind]
    seeds = {}
    for seed in SEEDS:
        trials = attractors.simulate(
            lambda angles: drift * attractors.repulsion(angles),
            lambda angles: 1 - unevenness * np.cos(4 * np.radians(angles)),
            np.tile(measures.COMPARED, TRIALS),
            TIMES,
            seed,
        )
        seeds[seed] = measures.compared_errors(trials)
    errors = stack(seeds, "seed")
    if kind == "only biased":
        errors["bias"] = errors["bias"] + errors["time"] * np.sin(4 * np.radians(errors["target"]))
    return errors


def final_errors(dim: str, **kinds: str) -> xr.Dataset:
    """Several attractors' errors at 4 s, along `dim`."""
    return stack({name: noisy_errors(kind).isel(time=-1) for name, kind in kinds.items()}, dim)


def unchanging(errors: xr.Dataset) -> xr.Dataset:
    """The first time's errors at every time, as in a purely sensory model."""
    return errors.isel(time=[0] * errors.sizes["time"]).assign_coords(time=errors["time"])


def exact_errors(dim: str, bias: Formula, sd_index: Formula, **others: Formula) -> xr.Dataset:
    """Errors at three levels of `dim`. Each formula takes the level, and the SD rises with it."""
    level, target = _axis(dim, LEVELS), _axis("target", measures.COMPARED)
    wave = 4 * np.radians(target)
    return xr.Dataset(
        {
            "bias": (bias(level) + 0 * level) * np.sin(wave),
            "sd": level * (1 - sd_index(level) * np.cos(wave)),
        }
        | {name: formula(level) + 0 * level for name, formula in others.items()}
    )


def table(dim: str, **columns: list[float]) -> xr.Dataset:
    return xr.Dataset({name: (dim, values) for name, values in columns.items()})


def grid(axes: dict[str, Any], **formulas: Formula) -> xr.Dataset:
    """A sweep in which each variable is a formula of the two parameters."""
    first, second = xr.broadcast(*(_axis(name, values) for name, values in axes.items()))
    return xr.Dataset(
        {name: formula(first, second) + 0 * first for name, formula in formulas.items()}
    )


def coupled(formula: Formula) -> xr.Dataset:
    strengths = np.geomspace(0.1, 0.4, 5)
    return grid({"feedforward": strengths, "feedback": strengths}, bias=formula, sd_index=formula)


def imbalanced(
    sd_index: float, noise_index: float = 0.1, reach: float = 0.1, inhibition: float = 1.0
) -> xr.Dataset:
    """A sweep of α and β up to `reach`, in which all is proportional to `inhibition` × β - α."""
    values = np.linspace(0, reach, 5)
    excess = grid({"alpha": values, "beta": values}, own=lambda a, b: (inhibition * b - a) / reach)
    gains = {"bias": 4, "drift": 1, "depth": 20, "sd_index": sd_index, "noise_index": noise_index}
    return xr.Dataset({name: gain * excess["own"] for name, gain in gains.items()})


def tuned_modules(sensory: float, memory: float) -> xr.Dataset:
    """The tuning of two populations, each with its own density at the cardinals."""
    labels = np.arange(0, 180, 0.6).round(1)
    modules = {
        name: describe_tuning(
            xr.DataArray(
                _rates(readout.CUES, labels, density), {"stimulus": readout.CUES, "unit": labels}
            )
        )
        for name, density in {"sensory": sensory, "memory": memory}.items()
    }
    return stack(modules, "module")


def informed(density: float, noise: list[float]) -> xr.Dataset:
    """The Fisher information of 12 units, whose noise has these SDs at the three times."""
    cues, seeds = np.tile([0, NEIGHBOUR, 45, 45 + NEIGHBOUR], 200), {}
    rates = _rates(cues, np.arange(0, 180, 15), density)[:, None]
    trials = readout.as_trials(cues, np.tile(cues, (3, 1)).T, np.array(TIMES))
    trials.attrs["source"] = "simulated"
    for seed in SEEDS:
        kicks = np.random.default_rng(seed).normal(size=(len(cues), 3, 12)) * np.c_[noise]
        activity = ("trial", "time", "unit"), rates + kicks
        seeds[seed] = measures.information(trials.assign(activity=activity))
    return stack(seeds, "seed")


def recall_without_recurrence() -> xr.Dataset:
    """The memory module keeps its background input, and so still fires."""
    memory = Ring(RingSettings(kind="one_module", alpha=0, time_step=COARSE_STEP))
    memory.weights = 0 * memory.weights
    return measures.recall(memory, memory, SEEDS)


def recalled(sensory: float, memory: float) -> xr.Dataset:
    return xr.Dataset({"error": ("module", [sensory, memory])}, {"module": ["sensory", "memory"]})


def stimulated(intact: float, cut: float) -> xr.Dataset:
    """Courses that grow at the rate `intact`, and at the rate `cut` once TMS is on."""
    time, onset = _axis("time", np.arange(17) / 4), 2.5
    courses = {
        "intact": intact * time,
        "TMS": intact * time.clip(max=onset) + cut * (time - onset).clip(min=0),
    }
    both = {
        name: xr.Dataset({"course": course, "width_index": course})
        for name, course in courses.items()
    }
    return stack(both, "condition").assign(onset=onset)


def _axis(name: str, values: Any) -> xr.DataArray:
    return xr.DataArray(values, {name: values})


def _rates(cues: np.ndarray, labels: np.ndarray, density: float) -> np.ndarray:
    """(cue, unit) rates of units that tile a ring which is stretched at the cardinals."""
    doubled = 2 * np.radians(cues)
    stretched = doubled + density * np.sin(2 * doubled) / 2
    return 20 * np.exp(2 * (np.cos(stretched[:, None] - 2 * np.radians(labels)) - 1))
