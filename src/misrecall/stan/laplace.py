"""A quick approximate posterior: Laplace's method at each point of a grid of hyperparameters."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, optimize, special

from misrecall.errors import MisrecallError
from misrecall.settings import SamplerSettings
from misrecall.stan.engines import Arrays, Program, stanli_model
from misrecall.trials import Array

STEP = 1e-5


def approximate(
    program: Program, data: dict[str, Any], start: Arrays, grid: Array, settings: SamplerSettings
) -> tuple[Arrays, float]:
    """Draws as (chain, draw, ...), and their effective number.

    The program's parameters must be unconstrained vectors, which `start` lists in order. The last
    holds the hyperparameters, whose joint mode would mislead: they take the values in the rows of
    the evenly spaced `grid` instead, each weighted by its evidence.
    """
    model = stanli_model(program, data)
    point = np.concatenate(list(start.values())[:-1])
    modes, roots, peaks, evidence = [], [], [], []
    for fixed in grid:

        def cost(free: Array, fixed: Array = fixed) -> tuple[float, Array]:
            density, gradient = model.log_prob_grad(np.concatenate([free, fixed]))
            return -density, -gradient[: len(free)]

        point, root = _mode_and_curvature(cost, point, program)
        modes.append(point)
        roots.append(root)
        peaks.append(-cost(point)[0])
        evidence.append(peaks[-1] - np.log(np.diag(root)).sum())

    rng = np.random.default_rng(settings.seed)
    count = settings.chains * settings.draws
    picks = rng.choice(len(grid), count, p=special.softmax(evidence))
    spreads, normal = [linalg.inv(root) for root in roots], rng.normal(size=(count, len(point)))
    draws = np.array(
        [[*modes[i] + spreads[i] @ z, *grid[i]] for i, z in zip(picks, normal, strict=True)]
    )

    # Importance resampling repairs the tails, which are skewed where there are few data.
    proposed = np.array(peaks)[picks] - np.square(normal).sum(1) / 2
    exact = np.nan_to_num([model.log_prob_grad(draw)[0] for draw in draws], nan=-np.inf)
    weights = np.minimum(special.softmax(exact - proposed), count**-0.5)  # Ionides (2008)
    weights /= weights.sum()
    draws = draws[rng.choice(count, (settings.chains, settings.draws), p=weights)]
    ends = np.cumsum([len(values) for values in start.values()])
    parts = zip(start, np.split(draws, ends[:-1], axis=2), strict=True)
    return {name: values for name, values in parts if values.size}, 1 / np.square(weights).sum()


def _mode_and_curvature(
    cost: Callable[[Array], tuple[float, Array]], start: Array, program: Program
) -> tuple[Array, Array]:
    """The minimum, and the upper Cholesky factor of the Hessian there."""
    mode = optimize.minimize(cost, start, jac=True, method="BFGS", options={"gtol": 1e-3}).x
    gradient = cost(mode)[1]
    hessian = (
        np.array([cost(mode + STEP * axis)[1] - gradient for axis in np.eye(len(mode))]) / STEP
    )
    if not np.isfinite(hessian).all():
        raise MisrecallError(f"No mode was found for {program.name}. Sample it instead.")
    # A poor mode only costs effective draws, which are reported.
    curvatures, axes = linalg.eigh((hessian + hessian.T) / 2)
    return mode, linalg.cholesky(axes * np.maximum(np.abs(curvatures), 1e-3) @ axes.T)
