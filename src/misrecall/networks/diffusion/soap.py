"""SOAP (Vyas et al. 2024): Adam in the eigenbasis of Shampoo's statistics.

Library versions take longer over a step than the kernel leaves room for. This one rotates a
tensor with one matrix product an axis, and gathers its statistics on the way.
"""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

MOMENTUM, MEMORY = 0.95, 0.99
REFRESH_EVERY = 20


class Soap(torch.optim.Optimizer):
    """Preconditions every axis of every tensor."""

    def __init__(self, parameters: Iterable[Tensor], lr: float) -> None:
        super().__init__(parameters, {"lr": lr})

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        for group in self.param_groups:
            for parameter in group["params"]:
                if self.state[parameter]:
                    _update(parameter, self.state[parameter], group["lr"])
                else:  # the first gradient only sets the bases
                    self.state[parameter] = _start(parameter.grad)


def _start(gradient: Tensor) -> dict[str, Any]:
    rows = [gradient.movedim(axis, 0).reshape(size, -1) for axis, size in enumerate(gradient.shape)]
    statistics = [(1 - MEMORY) * row @ row.T for row in rows]
    return {
        "step": 0,
        "statistics": statistics,
        "bases": [torch.linalg.eigh(s.double())[1].flip(1).to(s.dtype) for s in statistics],
        "mean": torch.zeros_like(gradient),  # both moments are kept in the eigenbasis
        "square": torch.zeros_like(gradient),
    }


def _update(parameter: Tensor, state: dict[str, Any], rate: float) -> None:
    assert parameter.grad is not None
    state["step"] = step = state["step"] + 1
    gradient = parameter.grad
    for statistic, basis in zip(state["statistics"], state["bases"], strict=True):
        # Rotating the other axes does not change this axis's statistic.
        rows = gradient.reshape(len(basis), -1)
        statistic.addmm_(rows, rows.T, beta=MEMORY, alpha=1 - MEMORY)
        gradient = rows.T @ basis
    gradient = gradient.view_as(parameter)

    state["mean"].lerp_(gradient, 1 - MOMENTUM)
    state["square"].lerp_(gradient.square_(), 1 - MEMORY)
    direction = state["mean"] / state["square"].sqrt().add_(1e-8)
    size = rate * (1 - MEMORY**step) ** 0.5 / (1 - MOMENTUM**step)
    parameter.sub_(_rotate(direction, [basis.T for basis in state["bases"]]), alpha=size)
    if step % REFRESH_EVERY == 0:
        _refresh(state)


def _rotate(tensor: Tensor, bases: list[Tensor]) -> Tensor:
    """Each product moves the first axis to the end, so the axes come round to their order."""
    rotated = tensor
    for basis in bases:
        rotated = rotated.reshape(len(basis), -1).T @ basis
    return rotated.view_as(tensor)


def _refresh(state: dict[str, Any]) -> None:
    """One power iteration on each basis, with the moments carried along."""
    changes = []
    for axis, (statistic, old) in enumerate(zip(state["statistics"], state["bases"], strict=True)):
        powered = statistic @ old
        order = (old * powered).sum(0).argsort(descending=True)
        state["bases"][axis] = new = torch.linalg.qr(powered[:, order]).Q
        state["square"] = state["square"].index_select(axis, order)
        changes.append(old.T @ new)
    state["mean"] = _rotate(state["mean"], changes)
