"""Finds the weights that hold a stimulus best, by exact gradients."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from misrecall import progress
from misrecall.errors import InputError
from misrecall.networks.rotational import moments
from misrecall.networks.rotational.families import cosine_inputs
from misrecall.networks.rotational.moments import Linear, Task
from misrecall.trials import Array

# Without a cost of energy the weights grow for ever. This stops them while the SNR is still exact.
SAFE_CONDITION = 1e12

Loss = Callable[[Linear], Tensor]


def start(units: int, stimuli: int = 2) -> Linear:
    """Slow, separate modes. The paper prints them without their minus sign."""
    decay = 0.05 * (1 - 0.005 * np.arange(1, units + 1))
    return Linear.of(-np.diag(decay), cosine_inputs(units, stimuli))


def snr_loss(task: Task, energy_cost: float = 0.0) -> Loss:
    """The sum of 1 / SNR over pairs of stimuli, and the cost of energy."""

    def loss(network: Linear) -> Tensor:
        pairs = moments.pairwise_snr(network, task, limit=SAFE_CONDITION)
        total = (1 / pairs[*torch.triu_indices(len(pairs), len(pairs), 1)]).sum()
        return total + energy_cost * moments.energy(network, task) if energy_cost else total

    return loss


def with_gradient(loss: Loss, network: Linear, weights: Array) -> tuple[float, Array]:
    matrix = torch.tensor(weights.reshape(network.weights.shape), requires_grad=True)
    value = loss(replace(network, weights=matrix))
    return value.item(), torch.autograd.grad(value, matrix)[0].numpy().ravel()


def optimise(
    task: Task,
    units: int,
    stimuli: int = 2,
    *,
    energy_cost: float = 0.0,
    starts: int = 3,
    steps: int = 1500,
    seed: int = 0,
) -> list[Linear]:
    """A network from the paper's start, then one from each jittered copy of it."""
    loss, first = snr_loss(task, energy_cost), start(units, stimuli)
    rng, found = np.random.default_rng(seed), []
    with progress.counter(f"optimising {units} units", starts) as advance:
        for index in range(starts):
            jitter = bool(index) * rng.normal(0, 0.01 / np.sqrt(units), (units, units))
            weights = _bfgs(lambda n: loss(n).log(), first, first.weights.numpy() + jitter, steps)
            found.append(Linear.of(weights.reshape(units, units), first.inputs))
            advance("starts")
    return found


def _bfgs(loss: Loss, network: Linear, weights: Array, steps: int) -> Array:
    """SciPy's line search cannot step back from a matrix without a loss, so this backtracks."""
    point, fresh = weights.ravel(), 1e-3 * np.eye(weights.size)
    (value, gradient), inverse = with_gradient(loss, network, point), fresh
    for _ in range(steps):
        direction = -inverse @ gradient
        for size in 0.5 ** np.arange(25):
            try:
                tried, slope = with_gradient(loss, network, point + size * direction)
            except InputError:  # unstable, or too ill-conditioned to judge
                continue
            if tried < value + 1e-4 * size * gradient @ direction:
                break
        else:
            if inverse is fresh:
                break
            inverse = fresh
            continue
        move, change = size * direction, slope - gradient
        if (curvature := move @ change) > 0:
            mixing = np.eye(len(point)) - np.outer(move, change) / curvature
            inverse = mixing @ inverse @ mixing.T + np.outer(move, move) / curvature
        point, value, gradient = point + move, tried, slope
    return point
