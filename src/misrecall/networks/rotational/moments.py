"""Exact means, covariances, SNR and energy. They are written in torch, for exact gradients."""

import math
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from misrecall.errors import InputError

WORST_CONDITION = 1e14  # of a covariance scaled to a unit diagonal


@dataclass(frozen=True)
class Task:
    """The cue lasts `cue`, or is a pulse if that is 0. Noise has run for ever if `stationary`."""

    decision: float = 50.0
    cue: float = 0.0
    stationary: bool = True

    def __post_init__(self) -> None:
        if not (0 <= self.cue < math.inf and 0 < self.decision < math.inf):
            raise InputError(
                f"A task needs a decision time above 0 and a cue of 0 or more: {self}."
            )


@dataclass(frozen=True)
class Linear:
    """`inputs` is (unit, stimulus). Noise is white on every unit, unless it has a covariance."""

    weights: Tensor
    inputs: Tensor
    noise: Tensor | None = None

    @classmethod
    def of(cls, weights: ArrayLike, inputs: ArrayLike, noise: ArrayLike | None = None) -> "Linear":
        matrix, drive = (
            torch.tensor(np.asarray(matrix, dtype=float)) for matrix in (weights, inputs)
        )
        if drive.ndim != 2 or matrix.shape != (len(drive),) * 2 or drive.shape[1] < 2:
            raise InputError("weights must be (unit, unit), and inputs (unit, 2 or more stimuli).")
        if not (matrix.isfinite().all() and drive.isfinite().all()):
            raise InputError("The weights or the inputs are not finite. Correct them.")
        return cls(
            matrix, drive, None if noise is None else torch.tensor(np.array(noise, dtype=float))
        )

    @property
    def noise_covariance(self) -> Tensor:
        return torch.eye(len(self.weights)).double() if self.noise is None else self.noise


def gramian(weights: Tensor, source: Tensor, duration: float = math.inf) -> Tensor:
    """∫ exp(At) Q exp(A't) dt from 0, by doubling a short step.

    Only positive terms are added, so it stays accurate where a Lyapunov solver would not.
    """
    size = len(weights)
    if duration == math.inf:
        growth = float(torch.linalg.eigvals(weights.detach()).real.max())
        if not growth < 0:
            raise InputError(
                f"The weight matrix is unstable (an eigenvalue has the real part {growth:.3g}), so "
                "its stationary state and its energy do not exist. Make every mode decay."
            )
        duration = (20 + 3 * size) / -growth  # a chain of modes outlasts each of them
    doublings = max(0, math.ceil(math.log2(1e-12 + duration * float(weights.detach().norm()))))
    scale = float(source.detach().abs().max()) or 1.0
    top, bottom = [-weights, source / scale], [torch.zeros_like(weights), weights.T]
    step = torch.matrix_exp(
        torch.cat([torch.cat(top, 1), torch.cat(bottom, 1)]) * (duration / 2**doublings)
    )
    flow = step[size:, size:].T  # Van Loan (1978)
    total = flow @ step[:size, size:] * scale
    for _ in range(doublings):
        total, flow = total + flow @ total @ flow.T, flow @ flow
    if not total.isfinite().all():
        raise InputError(
            "The network's activity overflows. Weaken its weights, or shorten the time."
        )
    return (total + total.T) / 2


def means(network: Linear, task: Task, time: float) -> Tensor:
    """(unit, stimulus), at a time from the cue's onset."""
    size, loaded = len(network.weights), network.inputs
    if task.cue:
        loaded = torch.matrix_exp(_with_inputs(network) * min(time, task.cue))[:size, size:]
    return torch.matrix_exp(network.weights * max(time - task.cue, 0)) @ loaded


def covariance(network: Linear, task: Task, time: float) -> Tensor:
    return gramian(network.weights, network.noise_covariance, math.inf if task.stationary else time)


def whiten(spread: Tensor, vectors: Tensor, limit: float = WORST_CONDITION) -> Tensor:
    """L⁻¹ v, where LL' is the covariance. A pseudo-inverse would drop the best directions."""
    scale = spread.detach().diagonal().sqrt()[:, None]
    scaled = spread / scale / scale.T
    values = torch.linalg.eigvalsh(scaled.detach().nan_to_num())
    if not values[0] * limit > values[-1] > 0:
        raise InputError(
            f"The covariance is singular or ill-conditioned (beyond {limit:.0e}), so no SNR can be "
            "trusted. Weaken the feedforward weights, or put noise on every unit."
        )
    return torch.linalg.solve_triangular(
        torch.linalg.cholesky(scaled), vectors / scale, upper=False
    )


def pairwise_snr(
    network: Linear, task: Task, time: float | None = None, limit: float = WORST_CONDITION
) -> Tensor:
    """Δμ' Σ⁻¹ Δμ of each (stimulus, stimulus), at the decision or at `time`."""
    time = task.decision if time is None else time
    white = whiten(covariance(network, task, time), means(network, task, time), limit)
    return (white[:, :, None] - white[:, None]).square().sum(0)


def snr(network: Linear, task: Task, time: float | None = None) -> float:
    """Between the first stimulus and the one opposite, or the second of two."""
    return float(pairwise_snr(network, task, time)[0, network.inputs.shape[1] // 2])


def energy(network: Linear, task: Task) -> Tensor:
    """The squared mean response, summed over stimuli and over all time."""
    size, loaded = len(network.weights), means(network, task, task.cue)
    total = gramian(network.weights, loaded @ loaded.T).trace()
    if task.cue:
        joint = _with_inputs(network)
        held = torch.diag((torch.arange(len(joint)) >= size).double())
        total = total + gramian(joint, held, task.cue)[:size, :size].trace()
    return total


def _with_inputs(network: Linear) -> Tensor:
    """The dynamics with a constant state for each stimulus."""
    top = torch.cat([network.weights, network.inputs], 1)
    return torch.cat([top, top.new_zeros(network.inputs.shape[1], top.shape[1])])
