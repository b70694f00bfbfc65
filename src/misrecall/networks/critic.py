"""Tells a network's responses from its target's, in a line-up.

A line-up is one trial's stimuli with several responses: one from the network, first, and the rest
from the target. If the two distributions are the same, nothing can pick out the first better than
chance. How far a classifier beats chance on fresh line-ups, in nats, is a lower bound on their
Kullback-Leibler divergence (van den Oord et al. 2018).
"""

import math
from copy import deepcopy
from typing import Protocol, Self

import torch
from torch import Tensor, nn

from misrecall.analysis.coding import RADIUS, Code

TOLERANCE = 0.03  # nats a trial
MEMBERS = 32
RESOLUTION = 0.15  # a target without noise is judged as if it had this SD, in the network's units
WIDTHS = (0.15, 0.4, 1.2)  # of the neighbourhoods in which a response is compared with the others
AT_ONCE, HIDDEN = 128, 32  # so few line-ups at once stay in the processor's cache
MOST_STEPS, BATCH, SUSPECTS, RATE = 1500, 512, 8, 0.015
CHECK_EVERY, PATIENCE, PROGRESS = 50, 250, 0.001  # steps, steps, and nats


class Judged(Protocol):
    """What a line-up needs of a task."""

    @property
    def response_code(self) -> Code: ...

    def conditions(self, stimuli: dict[str, Tensor]) -> Tensor: ...

    def respond_often(
        self, stimuli: dict[str, Tensor], count: int, generator: torch.Generator
    ) -> Tensor: ...


def line_ups(
    task: Judged, stimuli: dict[str, Tensor], output: Tensor, generator: torch.Generator
) -> Tensor:
    """The clues of a line-up for each trial of the network's (channel, trial) `output`."""
    code, parts = task.response_code, []
    for rows in torch.arange(output.shape[1]).split(16 * AT_ONCE):
        some = {name: values[..., rows] for name, values in stimuli.items()}
        parts.append(task.respond_often(some, MEMBERS - 1, generator))
    responses = torch.cat([output[:, None], torch.cat(parts, 2)], 1)
    responses = torch.from_numpy(code.settle(responses.numpy())).float()
    blur = (RESOLUTION**2 - responses[:, 1:].var(1).mean(1)).clamp(min=0).sqrt()
    return clues(
        responses + blur[:, None, None] * torch.randn(responses.shape, generator=generator), code
    )


def clues(responses: Tensor, code: Code) -> Tensor:
    """From (channel, member, trial) coded responses to (trial, member, clue).

    A response's clues are its value, how crowded its neighbourhoods are, and where in them it lies.
    """
    return torch.cat([_clues(some.permute(2, 1, 0), code) for some in responses.split(AT_ONCE, 2)])


def _clues(points: Tensor, code: Code) -> Tensor:
    points, others = points.contiguous(), 1 - torch.eye(points.shape[1])
    squared = points.square().sum(2, keepdim=True)
    distances = torch.baddbmm(squared + squared.mT, points, points.mT, alpha=-2)
    found = [points / 2]
    for width in WIDTHS:
        near = (distances * (-0.5 / width**2)).clamp_(min=-30).exp_().mul_(others)
        crowd = near.sum(2, keepdim=True)
        shift = (points * crowd - near @ points) / ((crowd + 0.1) * width)
        found += [(crowd / len(others) + 0.003).log() / 1.5 + 1.5, shift]
        first = 0
        for part in code.parts:
            if part.kind == "angle":  # round the ring
                x, y = slice(first, first + 1), slice(first + 1, first + 2)
                found.append(
                    (points[..., x] * shift[..., y] - points[..., y] * shift[..., x]) / RADIUS
                )
            first += part.channels
    return torch.cat(found, 2)


class Critic(nn.Module):
    """Scores each member of a line-up. It starts with no opinion."""

    def __init__(self, clues: int, inputs: int, generator: torch.Generator) -> None:
        super().__init__()

        def weights(rows: int, columns: int) -> nn.Parameter:
            return nn.Parameter(torch.randn(rows, columns, generator=generator) / math.sqrt(rows))

        self.on_clues, self.on_stimuli = weights(clues, HIDDEN), weights(inputs, 2 * HIDDEN)
        self.constant = nn.Parameter(torch.randn(2 * HIDDEN, generator=generator) / 2)
        # What a clue means may depend on the stimuli.
        self.meaning = nn.Parameter(torch.zeros(HIDDEN + 1, HIDDEN + clues))

    @classmethod
    def restored(cls, state: dict[str, Tensor]) -> Self:
        critic = cls(len(state["on_clues"]), len(state["on_stimuli"]), torch.Generator())
        critic.load_state_dict(state)
        return critic.requires_grad_(False)

    def forward(self, clues: Tensor, stimuli: Tensor) -> Tensor:
        """(trial, member, clue) and (trial, input) give (trial, member)."""
        context, offset = torch.addmm(self.constant, stimuli, self.on_stimuli).chunk(2, 1)
        hidden = (clues @ self.on_clues).add_(offset[:, None] / 2).relu_()
        meaning = self.meaning[0] + context.tanh() @ self.meaning[1:] / HIDDEN**0.5
        of_hidden, of_clues = meaning[:, None].tensor_split([HIDDEN], 2)
        return ((hidden * of_hidden).sum(2) + (clues * of_clues).sum(2)) / 4


def evidence(scores: Tensor) -> Tensor:
    """By how many nats each line-up's first member is picked better than by chance."""
    return scores.log_softmax(1)[:, 0] + math.log(scores.shape[1])


def fitted(clues: Tensor, stimuli: Tensor, generator: torch.Generator) -> tuple[Critic, Tensor]:
    """Stopped early on a fifth of the line-ups, whose `evidence` comes with it.

    If it never beats chance on those, it keeps no opinion.
    """
    critic, checked = Critic(clues.shape[2], stimuli.shape[1], generator), len(clues) // 5
    optimiser = torch.optim.AdamW(critic.parameters(), RATE, weight_decay=0.1, fused=True)
    average = torch.optim.swa_utils.AveragedModel(
        critic, multi_avg_fn=torch.optim.swa_utils.get_ema_multi_avg_fn(0.97)
    )
    best, kept = 0.0, deepcopy(critic.state_dict())
    improved = 2 * CHECK_EVERY
    for step in range(1, min(MOST_STEPS, CHECK_EVERY + len(clues) // 12) + 1):
        rows = torch.randint(checked, len(clues), (BATCH,), generator=generator)
        others = 1 + torch.randperm(clues.shape[1] - 1, generator=generator)[:SUSPECTS]
        members = torch.cat([others.new_zeros(1), others])
        optimiser.zero_grad()
        (-evidence(critic(clues[rows[:, None], members], stimuli[rows])).mean()).backward()
        optimiser.step()
        average.update_parameters(critic)
        if step % CHECK_EVERY == 0:
            with torch.no_grad():
                scores = average(clues[:checked, : 2 * SUSPECTS], stimuli[:checked])
            if (score := evidence(scores).mean().item()) > best:
                improved = step if score > best + PROGRESS else improved
                best, kept = score, deepcopy(average.module.state_dict())
            if step >= improved + PATIENCE:
                break
    critic.load_state_dict(kept)
    critic.requires_grad_(False)
    return critic, evidence(critic(clues[:checked], stimuli[:checked]))
