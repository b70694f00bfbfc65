"""The hand-built networks, in the basis of their modes, and what they can reach."""

from collections.abc import Callable

import numpy as np
from scipy import linalg, optimize, special

from misrecall.errors import InputError
from misrecall.networks.rotational.moments import Linear, Task, snr
from misrecall.trials import Array


def stimuli(count: int) -> Array:
    return np.array([0, np.pi / 2]) if count == 2 else 2 * np.pi * np.arange(count) / count


def cosine_inputs(units: int, count: int = 2) -> Array:
    """(unit, stimulus), scaled so that the first stimulus and its opposite lie 1 apart."""
    if units < 2 or count < 2 or count % 2:
        raise InputError("A network needs 2 or more units, and an even number of stimuli.")
    inputs = np.cos(stimuli(units)[:, None] - stimuli(count))
    return inputs / np.linalg.norm(inputs[:, 0] - inputs[:, count // 2])


def from_modes(modes: Array, count: int = 2) -> Linear:
    """The first mode takes the input. A ring of stimuli gets two copies, for cosine and sine."""
    first = np.eye(len(modes))[:, :1]
    if count == 2:  # what the stimuli share goes nowhere, so it costs no energy either
        return Linear.of(modes, first * [-0.5, 0.5])
    angles = stimuli(count)
    inputs = np.vstack([first * np.cos(angles), first * np.sin(angles)]) / 2
    return Linear.of(linalg.block_diag(modes, modes), inputs)


def attractor(size: int, slow: float = 100.0, fast: float = 1.0) -> Array:
    _check(size, slow, fast)
    return -np.diag(1 / np.array([slow] + [fast] * (size - 1)))


def feedforward(size: int, tau: float, weight: float) -> Array:
    _check(size, tau)
    return weight * np.eye(size, k=-1) - np.eye(size) / tau


def hybrid(size: int, slow: float = 100.0, fast: float = 1.0, weight: float = 1.0) -> Array:
    """A fast mode that feeds a slow one."""
    _check(size - 1, slow, fast)
    modes = -np.eye(size) / fast
    modes[1, :2] = weight, -1 / slow
    return modes


def legendre(size: int, tau: float) -> Linear:
    """The Legendre memory unit. Its noise enters with the input. The paper prints 2i for 2i - 1."""
    _check(size, tau)
    i, j = np.indices((size, size))
    weights = (2 * i + 1) * np.where(i < j, -1, (-1.0) ** (i - j + 1)) / tau
    into = ((2 * i + 1) * (-1.0) ** i / tau)[:, :1]
    return Linear.of(weights, into * [-0.5, 0.5], into @ into.T)


def chain_limit(size: int, tau: float, time: float) -> float:
    """The SNR of a pulse in a stationary feedforward chain, as its weights grow without bound."""
    x = 2 * time / tau
    return float(x / time * np.exp(-x) * np.square(special.eval_laguerre(np.arange(size), x)).sum())


def best_time_constant(score: Callable[[float], float], time: float) -> tuple[float, float]:
    """τ and its score. There are several peaks, so a scan comes before the search."""
    grid = np.geomspace(time / 40, 4 * time, 120)
    best = int(np.clip(np.argmax([score(tau) for tau in grid]), 1, len(grid) - 2))
    found = optimize.minimize_scalar(lambda tau: -score(tau), bounds=grid[[best - 1, best + 1]])
    return float(found.x), -float(found.fun)


def best_legendre(size: int, task: Task) -> tuple[float, float]:
    return best_time_constant(lambda tau: snr(legendre(size, tau), task), task.decision)


def ideal_observer(task: Task) -> float:
    """It sums the input while the cue is on and ignores the rest. No network does better."""
    return task.cue or np.inf


def ceiling(size: int, time: float, seed: int = 0) -> float:
    """The best SNR of a pulse that any stationary linear network of this size can reach.

    Noise off the input's direction only hurts, so the best single-input system bounds them all.
    Each has a tridiagonal form, whose `size` numbers are searched from several starts.
    """

    def loss(numbers: Array) -> float:
        decay, links = abs(numbers[0]), numbers[1:]
        matrix = np.diag(links, 1) - np.diag(links, -1)
        matrix[0, 0] = -decay
        return -2 * decay * float(np.square(linalg.expm(matrix)[:, 0]).sum())

    rng, shape = np.random.default_rng(seed), np.linspace(1.5, 0.7, size) * size
    starts = shape * rng.uniform(0.8, 1.25, (8, 1)) * rng.uniform(0.95, 1.05, (8, size))
    return -min(optimize.minimize(loss, start).fun for start in starts) / time


def _check(size: int, *time_constants: float) -> None:
    if size < 1 or not all(0 < tau < np.inf for tau in time_constants):
        raise InputError("This network needs more modes, or time constants that are above 0.")
