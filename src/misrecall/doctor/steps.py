"""Checks a training step of the CPU's kernel against plain torch, and times a step anywhere."""

import time

import torch
from torch import Tensor

from misrecall.networks import devices, seeds
from misrecall.networks.diffusion import dynamics, training
from misrecall.settings import NetworkSettings

FAST = NetworkSettings.model_validate({"task": {"swap_rate": 0.1}})
TOLERANCE = 1e-3  # rounding can put a few nodes on the other side of their threshold
TIMED_SECONDS = 1.0
UNTIMED_BATCHES = 6  # they compile, set up the optimiser, and record the graphs


@devices.one_thread()
def difference(implementation: str) -> float:
    """The larger of the relative differences in a batch's loss and in its gradient."""
    ours = _loss_and_gradient(dynamics.implementation(implementation))
    expected = _loss_and_gradient(dynamics.implementation("torch"))
    pairs = zip(ours, expected, strict=True)
    return (
        torch.stack([(found - right).norm() / right.norm() for found, right in pairs]).max().item()
    )


@devices.one_thread()
def seconds(
    settings: NetworkSettings,
    run: dynamics.Dynamics,
    device: torch.device,
    graphs: bool = True,
) -> float:
    """The mean time of a whole step, as training takes it, with drawing and the optimiser."""
    objectives = training.start(settings, 0, run)
    objectives.parameters.to(device)
    learner = training.learner(objectives, 0, "training", device)
    learner.graphs.wanted = graphs
    while learner.batch < UNTIMED_BATCHES:
        learner.step()
    first, started = learner.batch, time.perf_counter()
    while (elapsed := time.perf_counter() - started) < TIMED_SECONDS or learner.batch == first:
        learner.step()  # it waits for the device, to fetch the losses
    if learner.graphs.failures:
        raise RuntimeError(next(iter(learner.graphs.failures.values())))
    return elapsed / (learner.batch - first)


def _loss_and_gradient(run: dynamics.Dynamics) -> tuple[Tensor, Tensor]:
    objectives = training.start(FAST, 0, run)
    terms = next(objectives.diffusion(seeds.stream(0, "training")))
    loss = torch.stack(list(terms.values())).sum()
    gradients = torch.autograd.grad(loss, list(objectives.parameters.parameters()))
    return loss.detach(), torch.cat([gradient.flatten() for gradient in gradients])
