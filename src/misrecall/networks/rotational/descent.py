"""The paper's plain gradient descent, for a pulse in stationary noise (its Supplement, B to D).

It takes tens of thousands of steps, so its gradients are closed forms, which cost a tenth of
torch's.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from misrecall import progress
from misrecall.errors import InputError
from misrecall.networks.rotational.moments import Linear
from misrecall.networks.rotational.optimisation import start
from misrecall.trials import Array

SNR_RATE = 2e-7  # for two stimuli
JITTER = 0.002  # against decay rates of 0.05

# From the (unit, stimulus) means and the covariance, a loss's derivatives by each of the two.
Slopes = Callable[[Array, Array], tuple[Array, Array]]


def inverse_snr(mean: Array, spread: Array) -> tuple[Array, Array]:
    """The slopes of the sum of 1 / SNR over pairs of stimuli."""
    white = np.linalg.solve(spread, mean)
    products = mean.T @ white
    snr = np.diag(products)[:, None] + np.diag(products) - 2 * products
    np.fill_diagonal(snr, np.inf)
    pairs = np.diag((snr**-2).sum(1)) - snr**-2  # sums a quadratic form over the pairs
    return -2 * white @ pairs, white @ pairs @ white.T


def squared_error(mean: Array, spread: Array) -> tuple[Array, Array]:
    """The slopes of backpropagation through time, with endless trials and the best readout."""
    centred, labels = mean - mean.mean(1, keepdims=True), np.array([-0.5, 0.5])
    readout = np.linalg.solve(2 * spread + centred @ centred.T, centred @ labels)
    return 2 * np.outer(readout, readout @ centred - labels), 2 * np.outer(readout, readout)


def gradient(slopes: Slopes, weights: Array, inputs: Array, time: float) -> Array:
    """Of the loss at `time`, by the weights."""
    if not np.linalg.eigvals(weights).real.max() < 0:
        raise InputError("Gradient descent made the network unstable. Take smaller steps.")
    spread = linalg.solve_continuous_lyapunov(weights, -np.eye(len(weights)))
    by_mean, by_spread = slopes(linalg.expm(weights * time) @ inputs, spread)
    through_mean = linalg.expm_frechet(weights.T * time, by_mean @ inputs.T, compute_expm=False)
    return (
        time * through_mean + 2 * linalg.solve_continuous_lyapunov(weights.T, -by_spread) @ spread
    )


def descend(slopes: Slopes, network: Linear, time: float, rate: float, steps: int) -> Array:
    """The (step, unit, unit) weights, from the network's own on."""
    path, inputs = [network.weights.numpy()], network.inputs.numpy()
    with progress.counter("gradient descent", steps) as advance:
        for _ in range(steps):
            path.append(path[-1] - rate * gradient(slopes, path[-1], inputs, time))
            advance("steps")
    return np.array(path)


def starts(units: int, stimuli: int, count: int, seed: int) -> list[Linear]:
    """The paper's start, then copies with symmetric jitter, which neither amplify nor rotate."""
    first, rng = start(units, stimuli), np.random.default_rng(seed)
    noise = rng.normal(0, JITTER / np.sqrt(2 * units), (count - 1, units, units))
    others = [Linear.of(first.weights.numpy() + each + each.T, first.inputs) for each in noise]
    return [first, *others]
