"""Trains one network."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import torch
import xarray as xr
from torch.optim import Adam

from misrecall import progress, storage
from misrecall.errors import TrainingError
from misrecall.networks.diffusion import dynamics, seeds
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.objectives import Objectives, Terms
from misrecall.networks.diffusion.parameters import FastParameters, PublishedParameters
from misrecall.networks.diffusion.soap import Soap
from misrecall.networks.diffusion.tasks import make_task
from misrecall.settings import NetworkSettings

WARM_UP_BATCHES = 100
DECAY_SHARE = 0.6
CLIP_FACTOR, CLIP_MEMORY = 2.0, 0.98


@contextmanager
def one_thread() -> Iterator[None]:
    """The kernel uses one thread, and torch's small products only lose by using more."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


@one_thread()
def train(settings: NetworkSettings, seed: int) -> tuple[Network, xr.Dataset]:
    """Train a network, and return it with the history of its losses.

    The start and the preamble depend on the seed but not on the behaviour to be learned, so the
    networks of one seed set out from the same weights.
    """
    started = time.process_time()
    implementation = dynamics.fastest()
    objectives = start(settings, seed, dynamics.implementation(implementation))
    table = pd.DataFrame(
        run_phase(objectives, seed, "preamble") + run_phase(objectives, seed, "training")
    )
    parameters = objectives.parameters.requires_grad_(False)
    network = Network(
        settings,
        seed,
        parameters.weights(objectives.task.timeline),
        {name: values.detach() for name, values in parameters.task_embedding().items()},
        parameters.baseline,
    )
    history = xr.Dataset(
        {name: ("batch", np.array(table[name].tolist())) for name in table},
        coords={"batch": np.arange(len(table))},
        attrs=storage.provenance("simulated", settings, seed)
        | {"dynamics": implementation, "core_seconds": time.process_time() - started},
    )
    return network, history


def start(settings: NetworkSettings, seed: int, run: dynamics.Dynamics) -> Objectives:
    """An untrained network's objectives."""
    task = make_task(settings.task)
    kind = FastParameters if settings.recipe == "fast" else PublishedParameters
    return Objectives(settings, task, kind(settings, task, seeds.stream(seed, "start")), run)


def run_phase(objectives: Objectives, seed: int, phase: str) -> list[dict[str, Any]]:
    """Run the `preamble` or the main `training`. Returns a row of losses for each batch."""
    settings = objectives.settings
    loss, batches = getattr(objectives, settings.objective), settings.batches
    if phase == "preamble":
        loss, batches = objectives.preamble, settings.preamble_batches
    learner, rows = Learner(objectives, loss(seeds.stream(seed, phase)), batches, phase), []
    with progress.counter(f"{phase} ({dynamics.fastest()})", batches) as advance:
        for _ in range(batches):
            rows.append({"phase": phase, **learner.step()})
            advance(f"loss {rows[-1]['loss']:.3g}")
    return rows


class Learner:
    """One phase of training: SOAP with clipping and a schedule, or the paper's plain Adam."""

    def __init__(
        self,
        objectives: Objectives,
        losses: Iterator[Terms],
        batches: int,
        phase: str,
    ) -> None:
        self.losses, self.batches, self.phase = losses, batches, phase
        self.rate = objectives.settings.learning_rate
        fast = objectives.settings.recipe == "fast"
        self.tensors = list(objectives.parameters.parameters())
        self.optimiser = Soap(self.tensors) if fast else Adam(self.tensors, self.rate)
        self.batch = 0
        self.usual_norm = 0.0

    def step(self) -> dict[str, float]:
        """Learn from one batch, and return its losses."""
        self.batch += 1
        terms = next(self.losses)
        gradients = torch.autograd.grad(list(terms.values()), self.tensors)
        norm = math.sqrt(sum(g.flatten().dot(g.flatten()).item() for g in gradients))
        values = {name: term.item() for name, term in terms.items()}
        self._check_finite({f"{name} loss": v for name, v in values.items()} | {"gradient": norm})

        if isinstance(self.optimiser, Soap):
            self._clip(gradients, norm)
            left = (self.batches - self.batch + 1) / (DECAY_SHARE * self.batches)
            share = min(self.batch / WARM_UP_BATCHES, 1, left)
            self.optimiser.step(gradients, self.rate * share)
        else:
            for tensor, gradient in zip(self.tensors, gradients, strict=True):
                tensor.grad = gradient
            self.optimiser.step()
        return values | {"loss": sum(values.values()), "gradient_norm": norm}

    def _clip(self, gradients: tuple[torch.Tensor, ...], norm: float) -> None:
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
                    f"({self.phase}): the network's activity blew up. Nothing was saved. "
                    f"Lower learning_rate, which is {self.rate:g}."
                )
