"""Trains one network."""

import math
import time
from collections.abc import Callable

import numpy as np
import pandas as pd
import torch
import xarray as xr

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


def train(settings: NetworkSettings, seed: int) -> tuple[Network, xr.Dataset]:
    """Train a network, and return it with the history of its losses.

    The start and the preamble depend on the seed but not on the behaviour to be learned, so the
    networks of one seed set out from the same weights.
    """
    started = time.process_time()
    implementation = dynamics.fastest()
    objectives = start(settings, seed, dynamics.implementation(implementation))
    main = objectives.diffusion if settings.objective == "diffusion" else objectives.optimal
    rows = []
    for phase, loss, batches in [
        ("preamble", objectives.preamble, settings.preamble_batches),
        ("training", main, settings.batches),
    ]:
        learner = Learner(objectives, loss, batches, seeds.stream(seed, phase), phase)
        with progress.counter(f"{phase} ({implementation})", batches) as advance:
            for _ in range(batches):
                rows.append({"phase": phase} | learner.step())
                advance(f"loss {rows[-1]['loss']:.3g}")

    parameters = objectives.parameters.requires_grad_(False)
    network = Network(
        settings,
        seed,
        parameters.weights(objectives.task.timeline),
        {name: values.detach() for name, values in parameters.embedding.items()},
        parameters.baseline,
    )
    table = pd.DataFrame(rows)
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


class Learner:
    """One phase of training: SOAP with clipping and a schedule, or the paper's plain Adam."""

    def __init__(
        self,
        objectives: Objectives,
        loss: Callable[[torch.Generator], Terms],
        batches: int,
        generator: torch.Generator,
        phase: str,
    ) -> None:
        self.loss, self.batches, self.generator, self.phase = loss, batches, generator, phase
        self.rate = objectives.settings.learning_rate
        self.fast = objectives.settings.recipe == "fast"
        self.tensors = list(objectives.parameters.parameters())
        self.optimiser = (Soap if self.fast else torch.optim.Adam)(self.tensors, lr=self.rate)
        self.batch = 0
        self.usual_norm = 0.0

    def step(self) -> dict[str, float]:
        """Learn from one batch, and return its losses."""
        self.batch += 1
        terms = self.loss(self.generator)
        gradients = torch.autograd.grad(list(terms.values()), self.tensors)
        norm = math.sqrt(sum(g.flatten().dot(g.flatten()).item() for g in gradients))
        values = {name: term.item() for name, term in terms.items()}
        self._check_finite({f"{name} loss": v for name, v in values.items()} | {"gradient": norm})

        if self.fast:
            self._clip(gradients, norm)
            left = (self.batches - self.batch + 1) / (DECAY_SHARE * self.batches)
            share = min(self.batch / WARM_UP_BATCHES, 1, left)
            self.optimiser.param_groups[0]["lr"] = self.rate * share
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
