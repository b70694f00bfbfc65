"""SOAP (Vyas et al. 2024): Adam in the eigenbasis of Shampoo's statistics.

Library versions take longer over a step than the kernel leaves room for. This one rotates a
tensor with one matrix product an axis, and gathers its statistics on the way.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from misrecall.networks.graphs import Graphs
from misrecall.networks.turns import one_at_a_time

MOMENTUM, MEMORY = 0.95, 0.99
REFRESH_EVERY = 20
SAMPLE_EVERY = 2  # steps between updates of the statistics


class Soap:
    """Preconditions every axis of every tensor."""

    def __init__(self, tensors: Sequence[Tensor], graphs: Graphs) -> None:
        self.tensors, self.graphs = [tensor.detach() for tensor in tensors], graphs
        self.size = tensors[0].new_zeros(())  # a graph would keep a number for ever
        self.states: list[_State] = []
        self.steps = 0

    def step(self, gradients: Sequence[Tensor], rate: float) -> None:
        if not self.states:  # the first gradient only sets the bases
            self.states = [_State.first(gradient) for gradient in gradients]
            return
        self.steps += 1
        size = rate * (1 - MEMORY**self.steps) ** 0.5 / (1 - MOMENTUM**self.steps)
        self.size.fill_(size)
        sample = self.steps % SAMPLE_EVERY == 0
        self.graphs.run(("soap", sample), lambda _: self._move(gradients, sample), {})
        if self.steps % REFRESH_EVERY == 0:
            self._refresh()

    def state(self) -> dict[str, Any]:
        """By flat names, for a checkpoint."""
        found: dict[str, Any] = {"steps": self.steps}
        for index, moments in enumerate(self.states):
            parts = [moments.mean, moments.square, *moments.statistics, *moments.bases]
            found |= {f"{index}.{number}": part for number, part in enumerate(parts)}
        return found

    def restore(self, state: dict[str, Any]) -> None:
        self.steps, self.states = state["steps"], []
        for index, tensor in enumerate(self.tensors):
            numbers = range(2 + 2 * tensor.ndim)
            mean, square, *rest = (state[f"{index}.{n}"].to(tensor.device) for n in numbers)
            self.states.append(_State(mean, square, rest[: tensor.ndim], rest[tensor.ndim :]))

    def _refresh(self) -> None:
        """One power iteration on each basis. Only the decompositions stay outside the graphs."""
        powered = self.graphs.run("power", lambda _: self._powered(), {})
        bases = one_at_a_time(lambda matrix: torch.linalg.qr(matrix).Q, powered)
        self.graphs.run("turn", self._turn, {str(n): basis for n, basis in enumerate(bases)})

    def _powered(self) -> list[Tensor]:
        return [matrix for state in self.states for matrix in state.powered()]

    def _turn(self, bases: dict[str, Tensor]) -> None:
        each = iter(bases.values())
        for state in self.states:
            state.turn([next(each) for _ in state.bases])

    def _move(self, gradients: Sequence[Tensor], sample: bool) -> None:
        for tensor, gradient, state in zip(self.tensors, gradients, self.states, strict=True):
            if self.graphs.on_gpu:
                tensor.addcmul_(state.direction(gradient, sample), self.size, value=-1)
            else:
                tensor.sub_(state.direction(gradient, sample), alpha=self.size.item())


@dataclass
class _State:
    """One tensor's statistic and basis for each axis, and Adam's moments in those bases."""

    mean: Tensor
    square: Tensor
    statistics: list[Tensor]
    bases: list[Tensor]

    @classmethod
    def first(cls, gradient: Tensor) -> "_State":
        rows = [gradient.movedim(axis, 0).reshape(n, -1) for axis, n in enumerate(gradient.shape)]
        statistics = [(1 - MEMORY) * row @ row.T for row in rows]
        # A gradient that is not finite is reported later, by its learner.
        finite = [s.nan_to_num(0, 0, 0).double() for s in statistics]
        vectors = one_at_a_time(lambda matrix: torch.linalg.eigh(matrix)[1], finite)
        bases = [each.flip(1).to(gradient.dtype) for each in vectors]
        shape = gradient.shape
        return cls(gradient.new_zeros(shape), gradient.new_zeros(shape), statistics, bases)

    def direction(self, gradient: Tensor, sample: bool) -> Tensor:
        for statistic, basis in zip(self.statistics, self.bases, strict=True):
            rows = gradient.reshape(basis.shape[0], -1)
            columns = rows.t()
            if sample:  # rotating the other axes has not changed this axis's statistic
                statistic.addmm_(rows, columns, beta=MEMORY**SAMPLE_EVERY, alpha=1 - MEMORY)
            gradient = columns.mm(basis)
        gradient = gradient.view_as(self.mean)
        self.mean.lerp_(gradient, 1 - MOMENTUM)
        self.square.lerp_(gradient.square_(), 1 - MEMORY)
        return _rotate(self.mean / self.square.sqrt().add_(1e-8), [b.t() for b in self.bases])

    def powered(self) -> list[Tensor]:
        """Each statistic times its basis, with the largest direction first. `square` follows."""
        found = []
        for axis, basis in enumerate(self.bases):
            powered = self.statistics[axis] @ basis
            order = (basis * powered).sum(0).argsort(descending=True)
            self.square.copy_(self.square.index_select(axis, order))
            found.append(powered.index_select(1, order))
        return found

    def turn(self, bases: list[Tensor]) -> None:
        """To new bases, in place, with the mean carried along."""
        pairs = list(zip(self.bases, bases, strict=True))
        self.mean.copy_(_rotate(self.mean, [old.T @ new for old, new in pairs]))
        for old, new in pairs:
            old.copy_(new)


def _rotate(tensor: Tensor, bases: list[Tensor]) -> Tensor:
    """Each product moves the first axis to the end, so the axes come round to their order."""
    rotated = tensor
    for basis in bases:
        rotated = rotated.view(basis.shape[0], -1).t().mm(basis)
    return rotated.view_as(tensor)
