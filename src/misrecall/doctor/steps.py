"""Checks a training step against plain torch on the CPU, and times it."""

import time
from dataclasses import replace
from typing import Any

import torch
from torch import Tensor

from misrecall.networks import devices, seeds
from misrecall.networks.diffusion import dynamics, training
from misrecall.networks.diffusion.weights import Drive, Run, Weights
from misrecall.settings import NetworkSettings

FAST = NetworkSettings.model_validate({"task": {"swap_rate": 0.1}})
PUBLISHED = NetworkSettings.model_validate({"task": {"swap_rate": 0.1}, "recipe": "published"})
TOLERANCE = 1e-3  # rounding can put a few nodes on the other side of their threshold
UNTIMED_STEPS, TIMED_STEPS = 2, 5  # the first ones compile, and set up the optimiser


@devices.one_thread()
def difference(implementation: str, device: torch.device) -> float:
    """The larger of the relative differences in a batch's loss and in its gradient."""
    run = dynamics.implementation(implementation)

    # Devices draw different random numbers, so the trials are drawn on the CPU and sent over.
    def on_device(weights: Weights, drive: Drive) -> Run:
        result = run(_moved(weights, device), _moved(drive, device))
        return Run(result.rates.cpu(), result.expected.cpu())

    ours = _loss_and_gradient(on_device)
    expected = _loss_and_gradient(dynamics.implementation("torch"))
    pairs = zip(ours, expected, strict=True)
    return torch.stack([(own - right).norm() / right.norm() for own, right in pairs]).max().item()


@devices.one_thread()
def seconds(settings: NetworkSettings, implementation: str, device: torch.device) -> float:
    """The time of a whole step, as training takes it, from the starting weights."""
    objectives = training.start(settings, 0, dynamics.implementation(implementation))
    objectives.parameters.to(device)
    learner = training.learner(objectives, 0, "training", device)
    with devices.placed_on(device):
        for _ in range(UNTIMED_STEPS):
            learner.step()
        started = time.perf_counter()
        for _ in range(TIMED_STEPS):
            learner.step()  # it waits for the device, to fetch the losses
    return (time.perf_counter() - started) / TIMED_STEPS


def _loss_and_gradient(run: dynamics.Dynamics) -> tuple[Tensor, Tensor]:
    objectives = training.start(FAST, 0, run)
    terms = next(objectives.diffusion(seeds.stream(0, "training")))
    loss = torch.stack(list(terms.values())).sum()
    gradients = torch.autograd.grad(loss, list(objectives.parameters.parameters()))
    return loss.detach(), torch.cat([gradient.flatten() for gradient in gradients])


def _moved(given: Any, device: torch.device) -> Any:
    tensors = {name: own for name, own in vars(given).items() if isinstance(own, Tensor)}
    return replace(given, **{name: own.to(device) for name, own in tensors.items()})
