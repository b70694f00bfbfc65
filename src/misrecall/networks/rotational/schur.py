"""A network's dynamical modes, in the paper's standard real Schur form."""

import numpy as np
from scipy import linalg

from misrecall.networks.rotational.moments import Linear
from misrecall.trials import Array


def standard_schur(weights: Array, discriminant: Array) -> tuple[Array, Array]:
    """T and Q with A = Q T Q'. T is block upper-triangular, with the slowest decay last.

    Each plane is [[λ, εω], [-ω/ε, λ]] with ε ≥ 1, and its second axis points along the input.
    """
    modes, basis = linalg.schur(weights)
    first = 0
    while first < len(modes):  # bring the fastest of the remaining blocks to the front
        fastest = first + int(np.argmin(np.diag(modes)[first:]))
        modes, basis, _ = linalg.lapack.dtrexc(modes, basis, fastest + 1, first + 1)
        first += 1 + (first + 1 < len(modes) and modes[first + 1, first] != 0)

    change, index = np.eye(len(modes)), 0
    while index < len(modes):
        size = 1 + (index + 1 < len(modes) and modes[index + 1, index] != 0)
        block, turn = slice(index, index + size), np.eye(size)
        if size == 2:
            plane = modes[block, block]
            turn = turn[:, ::-1] if abs(plane[0, 1]) < abs(plane[1, 0]) else turn
            turn = turn * [np.sign((turn.T @ plane @ turn)[0, 1]), 1]
        change[block, block] = turn * (
            1 if discriminant @ basis[:, block] @ turn[:, -1] >= 0 else -1
        )
        index += size
    return change.T @ modes @ change, basis @ change


def non_normality(weights: Array) -> float:
    """Henrici's departure from normality, from 0 to 1. The paper's version has no such bound."""
    total = np.square(weights).sum()
    return float(np.sqrt(max(1 - np.square(np.abs(linalg.eigvals(weights))).sum() / total, 0)))


def in_modes(network: Linear) -> Linear:
    """A network for two stimuli, in its standard Schur basis."""
    inputs = network.inputs.numpy()
    modes, basis = standard_schur(network.weights.numpy(), inputs[:, 1] - inputs[:, 0])
    return Linear.of(modes, basis.T @ inputs)
