"""A hint, before the last part of training, of how likely each trial is to be swapped.

Left alone, a feature-cued network keeps only the first harmonic of each location. Its log-odds of a
swap are then a straight line in the cosine of the distance, whatever shape it is taught. So for a
while, one direction of its nullspace is asked to hold the trial's swap probability.
"""

import math
from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor

from misrecall.behaviour.swap_shapes import swap_probability
from misrecall.networks.learning import Learner, Terms
from misrecall.settings import FeatureCuedSettings, NetworkSettings

HINTED_SHARE = 0.7  # of the batches. The rest have the plain objective
STEPS_BEFORE, STEPS_AFTER = 10, 20  # cue offset, between which the hint is held
DISTANCES = 200


def hinted_task(settings: NetworkSettings) -> FeatureCuedSettings | None:
    """The task, if a hint is asked for and its swaps depend on distance."""
    task = settings.task
    if settings.swap_hint and isinstance(task, FeatureCuedSettings):
        near, far = swap_probability(task, [task.margin, math.pi])
        return task if near != far else None
    return None


def swap_scores(task: FeatureCuedSettings, probe: Tensor) -> Tensor:
    """Each trial's swap probability, in SDs about the mean over all distances."""
    every = swap_probability(task, torch.linspace(task.margin, math.pi, DISTANCES), torch)
    own = swap_probability(task, probe[0] - probe[1], torch)
    return ((own - every.mean()) / every.std()).float()


def hint_error(direction: Tensor, rates: Tensor, offset: int, scores: Tensor) -> Tensor:
    """How far the (step, neuron, trial) rates along one direction are from the scores."""
    held = direction @ rates[offset - STEPS_BEFORE : offset + STEPS_AFTER]
    return (held - scores).square().mean()


class HintedLearner(Learner):
    """Withdraws the hint after `HINTED_SHARE` of its batches."""

    def __init__(self, *given: Any, **named: Any) -> None:
        super().__init__(*given, **named)
        self.losses = self._withdrawn(self.losses)

    def _withdrawn(self, losses: Iterator[Terms]) -> Iterator[Terms]:
        for terms in losses:
            if self.batch > HINTED_SHARE * self.batches:
                del terms["hint"]
            yield terms
