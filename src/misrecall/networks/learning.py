"""Gradient descent that can stop and go on, for every family of network that is trained."""

import logging
import math
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import torch
import xarray as xr
from torch import Tensor, nn
from torch.optim import Adam

from misrecall import progress
from misrecall.errors import TrainingError
from misrecall.networks.checkpoints import Checkpoint, State, under, within
from misrecall.networks.soap import Soap

WARM_UP_BATCHES = 100
DECAY_SHARE = 0.6
CLIP_FACTOR, CLIP_MEMORY = 2.0, 0.98

Terms = dict[str, Tensor]


class Learner:
    """One phase of training: SOAP with clipping and a schedule if `fast`, or else plain Adam.

    `losses` draws from `generator` alone, `drawn_together` batches at a time.
    """

    def __init__(
        self,
        phase: str,
        parameters: nn.Module,
        losses: Iterator[Terms],
        generator: torch.Generator,
        *,
        batches: int,
        rate: float,
        fast: bool,
        drawn_together: int = 1,
    ) -> None:
        self.phase, self.parameters, self.losses = phase, parameters, losses
        self.generator, self.drawn_together = generator, drawn_together
        self.batches, self.rate = batches, rate
        self.tensors = list(parameters.parameters())
        self.optimiser = Soap(self.tensors) if fast else Adam(self.tensors, rate)
        self.batch = 0
        self.usual_norm = 0.0

    @property
    def finished(self) -> bool:
        return self.batch >= self.batches

    def outcome(self) -> tuple[Any, dict[str, Any]]:
        """The parameters to keep, and attributes for the history."""
        return self.parameters, {}

    def share_of_rate(self) -> float:
        left = (self.batches - self.batch + 1) / (DECAY_SHARE * self.batches)
        return min(self.batch / WARM_UP_BATCHES, 1, left)

    def step(self) -> dict[str, float]:
        """Learn from one batch, and return its losses."""
        self.batch += 1
        terms = next(self.losses)
        gradients = torch.autograd.grad(list(terms.values()), self.tensors)
        # One transfer from the device for each batch.
        squares = [g.flatten().dot(g.flatten()) for g in gradients]
        numbers = torch.stack([*terms.values(), *squares]).tolist()
        values, norm = (
            dict(zip(terms, numbers, strict=False)),
            math.sqrt(sum(numbers[len(terms) :])),
        )
        self._check_finite({f"{name} loss": v for name, v in values.items()} | {"gradient": norm})

        if isinstance(self.optimiser, Soap):
            self._clip(gradients, norm)
            self.optimiser.step(gradients, self.rate * self.share_of_rate())
        else:
            for tensor, gradient in zip(self.tensors, gradients, strict=True):
                tensor.grad = gradient
            self.optimiser.param_groups[0]["lr"] = self.rate
            self.optimiser.step()
        return values | {"loss": sum(values.values()), "gradient_norm": norm}

    def state(self) -> State:
        if isinstance(self.optimiser, Soap):
            moments = self.optimiser.state()
        else:
            each = self.optimiser.state_dict()["state"].items()
            moments = {key: v for index, own in each for key, v in under(str(index), own).items()}
        return (
            {"batch": self.batch, "usual_norm": self.usual_norm, "rate": self.rate}
            | {"generator": self.generator.get_state()}
            | under("parameters", dict(self.parameters.named_parameters()))
            | under("optimiser", moments)
        )

    def restore(self, state: State) -> None:
        self.batch, self.usual_norm, self.rate = (state[k] for k in ("batch", "usual_norm", "rate"))
        self.generator.set_state(state["generator"])
        self.parameters.load_state_dict(within(state, "parameters"))
        moments = within(state, "optimiser")
        if isinstance(self.optimiser, Soap):
            self.optimiser.restore(moments)
        else:
            each = {index: within(moments, str(index)) for index in range(len(self.tensors))}
            self.optimiser.load_state_dict(self.optimiser.state_dict() | {"state": each})

    def _clip(self, gradients: tuple[Tensor, ...], norm: float) -> None:
        usual = self.usual_norm or norm
        if norm > CLIP_FACTOR * usual:
            for gradient in gradients:
                gradient.mul_(CLIP_FACTOR * usual / norm)
        self.usual_norm = CLIP_MEMORY * usual + (1 - CLIP_MEMORY) * min(norm, CLIP_FACTOR * usual)

    def _check_finite(self, values: dict[str, float]) -> None:
        for name, value in values.items():
            if not math.isfinite(value):
                raise TrainingError(
                    f"The {name} became {value} at batch {self.batch} of {self.batches} "
                    f"({self.phase}): the network's activity blew up. No weights were saved. "
                    f"Lower learning_rate, which is {self.rate:g}."
                )


def run(
    learners: Sequence[Learner],
    title: str,
    checkpoint: Checkpoint | None = None,
    saved: State | None = None,
    done: xr.Dataset | None = None,
) -> xr.Dataset:
    """Run the phases in turn, or go on from a `saved` state. Returns each batch's losses.

    `done` is the history of the phases that are finished already. Its time counts too.
    """
    rows: list[dict[str, Any]] = []
    started, first = time.process_time(), 0
    if done is not None:
        phases = [learner.phase for learner in learners]
        rows = done.to_dataframe().to_dict("records")
        rows = [row | {"phase": phases.index(row["phase"])} for row in rows]
        started -= done.attrs["core_seconds"]
    if saved is not None:
        first, started = saved["phase"], started - saved["core_seconds"]
        learners[first].restore(saved)
        rows = pd.DataFrame(saved["history"].numpy(), columns=saved["columns"]).to_dict("records")
        logging.getLogger(__name__).info("Resuming after batch %d.", len(rows))

    for index, learner in list(enumerate(learners))[first:]:
        left = max(learner.batches - learner.batch, 0)
        with progress.counter(f"{learner.phase} ({title})", left) as advance:
            while not learner.finished:
                rows.append({"phase": index, **learner.step()})
                if learner.batch <= learner.batches:
                    advance(f"loss {rows[-1]['loss']:.3g}")
                if checkpoint and checkpoint.due and not learner.batch % learner.drawn_together:
                    table = pd.DataFrame(rows)
                    history = torch.from_numpy(table.to_numpy(float, copy=True))
                    checkpoint.save(
                        learner.state()
                        | {"phase": index, "history": history, "columns": list(table)}
                        | {"core_seconds": time.process_time() - started}
                    )

    table = pd.DataFrame(rows)
    columns = {name: table[name].to_numpy() for name in table}
    columns["phase"] = np.array([learner.phase for learner in learners])[
        columns["phase"].astype(int)
    ]
    return xr.Dataset(
        {name: ("batch", values) for name, values in columns.items()},
        coords={"batch": np.arange(len(table))},
        attrs={"core_seconds": time.process_time() - started},
    )
