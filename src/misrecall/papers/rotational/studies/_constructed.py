"""Figures' numbers whose truth is known: hand-built networks stand in for optimised ones.

They pass through the studies' own measurements, and none is trained.
"""

from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise

import numpy as np
import xarray as xr
from scipy import linalg

from misrecall.analysis.parts import together
from misrecall.analysis.stacking import stack
from misrecall.networks.rotational import families, optimisation, responses
from misrecall.networks.rotational.moments import Linear
from misrecall.papers.rotational.models import BRIEF_CUE, PULSE, SIZES
from misrecall.papers.rotational.studies import (
    rotational_energy,
    rotational_learning,
    rotational_models,
    rotational_optima,
    rotational_ring,
    rotational_tdr,
)

# The decay and the links of the best tridiagonal systems, which `families.ceiling` searches for.
BEST = {
    2: [1.5446, 2.0497],
    3: [2.9052, 3.6917, 2.7366],
    6: [8.1088, 9.0781, 7.4484, 6.9056, 6.1067, 4.6430],
}
START = optimisation.start(2).weights.numpy()


def rotating(size: int, decision: float, gain: float) -> np.ndarray:
    """Modes that approach the ceiling as the `gain` from each to the next grows."""
    decay, *links = np.array(BEST[size]) / decision
    modes = np.diag(links, 1) / gain - np.diag(links, -1) * gain
    modes[0, 0] = -decay
    return modes


# Fig. 1


def _memories(optimised: Callable[[int], Linear], chain: Callable[[int], Linear]) -> xr.Dataset:
    makers = {"attractor": rotational_energy.attractor, "feedforward": chain}
    parts = {
        kind: rotational_energy.scores({size: [make(size)] for size in SIZES}, "size")
        for kind, make in (makers | {"optimised": optimised}).items()
    }
    frontier = rotational_energy.scores({0: [optimised(SIZES[-1])]}, "cost")
    return together(parts | {"frontier": frontier}, ideal=1.0)


def _cheap_and_exact() -> xr.Dataset:
    """No closed form gives such a network, so its scores are written down."""
    return build("memories", "the untrained start").assign(
        optimised_snr=(("optimised_size", "optimised_start"), np.c_[[0.3, 0.6, 0.8, 0.85, 0.9]]),
        optimised_energy=(("optimised_size", "optimised_start"), np.c_[[50, 40, 30, 20, 10]]),
        frontier_snr=(("frontier_cost", "frontier_start"), [[0.9]]),
        frontier_energy=(("frontier_cost", "frontier_start"), [[10]]),
    )


_CHAIN = rotational_energy.feedforward


# Fig. 2


def _path(*waypoints: np.ndarray) -> np.ndarray:
    """Straight lines from the paper's start through weights that are given between modes."""
    basis = np.array([[-1, 1], [1, 1]]) / np.sqrt(2)  # the first mode tells the stimuli apart
    corners = [START, *(basis @ waypoint @ basis.T for waypoint in waypoints)]
    return np.concatenate([np.linspace(a, b, 10) for a, b in pairwise(corners)])


_SLOW, _TURNING = families.attractor(2, fast=20), rotating(2, PULSE.decision, 5)
_PHASES = _path(_SLOW, np.array([[-0.01, 0], [-0.1, -0.05]]), _TURNING)


def _learning(path: np.ndarray) -> xr.Dataset:
    stages = stack({0: rotational_learning.stages(path)}, "start")
    return together({"stage": stages}, decision=PULSE.decision)


def _bptt(path: np.ndarray) -> xr.Dataset:
    return together({"bptt": stack({0: rotational_learning.compare(_PHASES, path)}, "start")})


# Fig. 3


@cache
def _rivals() -> dict[str, xr.Dataset | xr.DataArray]:
    filters = {
        kind: rotational_optima.input_filter(network).to_dataset(name="filter")
        for kind, network in rotational_optima.hand_built().items()
    }
    return {"rivals": rotational_optima.rivals([2, 6]), "example": stack(filters, "kind")}


def _larger(optimised: Callable[[int], Linear]) -> xr.Dataset:
    scores = rotational_optima.scores({size: [optimised(size)] for size in (2, 6)})
    return together(_rivals() | {"optimised": scores})


def _jittered(size: int) -> Linear:
    """Barely complex eigenvalues."""
    first, links = optimisation.start(size), np.eye(size, k=1) - np.eye(size, k=-1)
    return Linear.of(first.weights.numpy() + 0.005 * links, first.inputs)


# Fig. 4


def _ring(cosine: np.ndarray, sine: np.ndarray, spin: float = 0) -> xr.Dataset:
    """Each plane's second mode excites both of its neurons. `spin` turns the ring itself."""
    basis = np.array([[1, 1, 0, 0], [0, 0, 1, 1], [-1, 1, 0, 0], [0, 0, -1, 1]]) / np.sqrt(2)
    modes = linalg.block_diag(cosine, sine) + spin * (np.eye(4, k=2) - np.eye(4, k=-2))
    network = Linear.of(basis @ modes @ basis.T, families.cosine_inputs(4, 8))
    return together({"descent": rotational_ring.describe([network])})


_CIRCLE = np.array([[-0.01, 0.04], [-0.04, -0.01]])


# Fig. 5


@cache
def _networks() -> dict[str, Linear]:
    modes = {
        "rotating": rotating(3, BRIEF_CUE.decision, 4),
        "leaky": families.attractor(3, slow=8),
    }
    made = {name: families.from_modes(network, 8) for name, network in modes.items()}
    return rotational_models.hand_built() | made


@cache
def _model(name: str) -> xr.Dataset:
    return rotational_tdr.describe_model(_networks()[name])


def _models(optimised: str, feedforward: str = "feedforward") -> xr.Dataset:
    names = {"attractor": "attractor", "feedforward": feedforward, "hybrid": "hybrid"}
    described = {kind: _model(name) for kind, name in (names | {"optimised": optimised}).items()}
    return together({"model": stack(described, "kind")})


def _recorded(name: str, first: int = 0, shuffle: bool = False, factors: int = 2) -> xr.Dataset:
    """A model's trials, with little of its own noise, as 24 noisy units would show them."""
    rng, times = np.random.default_rng(0), rotational_models.TIMES[first:]
    trials = responses.simulate(_networks()[name], BRIEF_CUE, times, repeats=40, noise=0.01)
    modes = trials["activity"].to_numpy()
    if factors == 1:
        modes = modes[..., : modes.shape[2] // 2]  # without the sine's
    axes = np.linalg.qr(rng.normal(size=(24, modes.shape[2]))).Q
    activity = modes @ axes.T + rng.normal(0, 0.001, (*modes.shape[:2], 24))
    trials["activity"] = trials["activity"].dims, rng.permutation(activity) if shuffle else activity
    found = rotational_tdr.side_by_side({name: rotational_tdr.describe_recording(trials, 2, 0)})
    return together({"sessions": found, "shuffles": found}).merge(
        build("models", "the best tridiagonal network")
    )


CASES: dict[str, dict[str, Callable[[], xr.Dataset]]] = {
    "memories": {
        "the untrained start": lambda: _memories(optimisation.start, _CHAIN),
        "a stronger chain": lambda: _memories(partial(_CHAIN, weight=10), _CHAIN),
        "a chain that does not amplify": lambda: _memories(
            optimisation.start, partial(_CHAIN, tau=1, weight=1)
        ),
        "scores as the paper describes them": _cheap_and_exact,
    },
    "learning": {
        "a path through all three": lambda: _learning(_PHASES),
        "a path that ends at an attractor": lambda: _learning(_path(_SLOW)),
        "a straight path to rotation": lambda: _learning(_path(_TURNING)),
    },
    "bptt": {
        "the same path": lambda: _bptt(_PHASES[1::2]),
        "weights that never move": lambda: _bptt(_PHASES[:1]),
        "a straight path to the same end": lambda: _bptt(_path(_TURNING)),
    },
    "larger": {
        "an untrained start": lambda: _larger(_jittered),
        "a feedforward chain": lambda: _larger(
            lambda n: families.from_modes(families.feedforward(n, 40 / n, 1))
        ),
        "the best tridiagonal networks": lambda: _larger(
            lambda n: families.from_modes(rotating(n, PULSE.decision, 5))
        ),
    },
    "ring": {
        "the untrained start": lambda: _ring(START, START),
        "two attractors": lambda: _ring(_SLOW, _SLOW),
        "a steady circular rotation": lambda: _ring(_CIRCLE, _CIRCLE),
        "one plane that forgets faster": lambda: _ring(_TURNING, START),
        "planes that turn into each other": lambda: _ring(_TURNING, _TURNING, spin=0.03),
        "two copies of the best pair": lambda: _ring(_TURNING, _TURNING),
    },
    "models": {
        "the best tridiagonal network": lambda: _models("rotating"),
        "an attractor": lambda: _models("attractor"),
        "a feedforward chain": lambda: _models("feedforward"),
        "the hybrid": lambda: _models("hybrid"),
        "an exponential decay": lambda: _models("leaky"),
        "the hybrid in the chain's place": lambda: _models("rotating", feedforward="hybrid"),
    },
    "cells": {
        "a rotating network's trials": lambda: _recorded("rotating"),
        "an attractor's trials": lambda: _recorded("attractor"),
        "a chain's trials": lambda: _recorded("feedforward"),
        "the hybrid's trials": lambda: _recorded("hybrid"),
        "a rotating network's delay alone": lambda: _recorded("rotating", first=10),
        "shuffled trials": lambda: _recorded("rotating", shuffle=True),
        "trials with one factor": lambda: _recorded("attractor", factors=1),
    },
}


@cache
def build(group: str, name: str) -> xr.Dataset:
    return CASES[group][name]()
