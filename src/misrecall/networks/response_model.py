"""The distribution of responses given the stimuli, learned from trials: a mixture density network.

Within a mode the parts of a response are independent: Gaussian for a number, von Mises for an
angle, and categorical for a choice. Their dependence, such as slow errors, comes from the mixing.
A mode can follow a shown angle, or its opposite. Several such networks are averaged, each stopped
early on its own part of the trials.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.distributions import Normal

from misrecall.analysis.coding import RADIUS, SPREAD, Code, Part
from misrecall.trials import Array

MEMBERS, MODES, HIDDEN = 5, 8, 48
STEPS, BATCH, RATE, DECAY, AVERAGED = 2000, 256, 0.01, 0.05, 0.02
CHECK_EVERY, MOST_TO_CHECK = 50, 1500
NARROWEST = 0.03  # of a mode, in SDs or radians. No network could be more precise


class ResponseModel(nn.Module):
    """Values are (part, trial) in the table's units. With no `shown` parts, it is the baseline."""

    narrowest: Tensor

    def __init__(self, shown: Code, responses: Code, generator: torch.Generator) -> None:
        super().__init__()
        self.shown, self.responses, self.inputs = shown, responses, shown.channels
        starts = np.cumsum([0, *(part.channels for part in shown.parts)])
        self.angles = [int(starts[k]) for k, part in enumerate(shown.parts) if part.kind == "angle"]
        self.sizes = [self._size(part) for part in responses.parts]
        self.register_buffer("narrowest", torch.full((len(self.sizes),), NARROWEST))

        def layer(inputs: int, outputs: int, gain: float) -> nn.Parameter:
            start = torch.randn(MEMBERS, inputs + 1, outputs, generator=generator)
            return nn.Parameter(gain * start / math.sqrt(inputs + 1))

        outputs = MODES * (1 + sum(self.sizes))
        self.first, self.second = layer(self.inputs, HIDDEN, 1), layer(HIDDEN, HIDDEN, 1)
        self.last = layer(HIDDEN + self.inputs, outputs, 0.1)
        start = 0.5 * torch.randn(MEMBERS, 1, 1 + sum(self.sizes), MODES, generator=generator)
        for part, biases in zip(responses.parts, start[:, :, 1:].split(self.sizes, 2), strict=True):
            if part.kind == "angle":  # most modes start on a shown angle, or opposite it
                biases[:, :, 3:] = 0
                for mode in range(MODES - 1 if self.angles else 0):
                    turn, index = divmod(mode, len(self.angles))
                    biases[:, :, 1:3, mode] = 0
                    biases[:, :, 3 + 2 * index, mode] = -2 if turn % 3 == 2 else 2
        self.start = nn.Parameter(start)

    def _size(self, part: Part) -> int:
        sizes = {"number": 2, "angle": 3 + 2 * len(self.angles), "category": len(part.levels)}
        return sizes[part.kind] + part.optional

    def features(self, shown: Array) -> Tensor:
        """(trial, input), of about unit size."""
        if not self.inputs:
            return torch.zeros(shown.shape[1], 0)
        return torch.from_numpy(self.shown.encode(shown).T / SPREAD).float()

    def standard(self, responses: Array) -> Tensor:
        """(trial, part)."""
        each = zip(self.responses.parts, responses, strict=True)
        return torch.from_numpy(
            np.stack([part.standard(values) for part, values in each], 1)
        ).float()

    def modes(self, features: Tensor) -> tuple[Tensor, list[tuple[Tensor, Tensor, Tensor | None]]]:
        """From (member, trial, input): the log shares of (member, trial, mode), and each part's.

        A part has a centre and a width, or the log chances of its levels on a further axis. The
        third is its log odds of being present.
        """

        def apply(layer: Tensor, values: Tensor) -> Tensor:
            return torch.baddbmm(layer[:, :1], values, layer[:, 1:])

        hidden = nn.functional.silu(apply(self.first, features))
        hidden = nn.functional.silu(apply(self.second, hidden))
        raw = apply(self.last, torch.cat([hidden, features], 2)).unflatten(2, (-1, MODES))
        shares, *each = (raw + self.start).split([1, *self.sizes], 2)
        parts = []
        for part, outputs, least in zip(self.responses.parts, each, self.narrowest, strict=True):
            present = outputs[:, :, -1] if part.optional else None
            if part.kind == "category":
                chances = outputs[:, :, : len(part.levels)].transpose(2, 3).log_softmax(3)
                parts.append((chances, chances, present))
                continue
            width = least + (outputs[:, :, 0] - 1).clamp(max=4).exp()
            centre = (
                self._direction(outputs, features) if part.kind == "angle" else outputs[:, :, 1]
            )
            parts.append((centre, width, present))
        return shares[:, :, 0].log_softmax(2), parts

    def _direction(self, outputs: Tensor, features: Tensor) -> Tensor:
        """That of a free vector plus the shown angles, each scaled and turned."""
        x, y = outputs[:, :, 1], outputs[:, :, 2]
        for index, first in enumerate(self.angles):
            cos, sin = (features[:, :, first + k, None] * (SPREAD / RADIUS) for k in (0, 1))
            along, across = outputs[:, :, 3 + 2 * index], outputs[:, :, 4 + 2 * index]
            x, y = x + along * cos - across * sin, y + along * sin + across * cos
        return torch.atan2(y, x + 1e-6)

    def members_density(self, features: Tensor, standard: Tensor) -> Tensor:
        """The log density of (member, trial, part) responses, as (member, trial)."""
        total, parts = self.modes(features)
        each = zip(self.responses.parts, parts, standard.unbind(2), strict=True)
        for part, (centre, width, present), values in each:
            here, values = values.isfinite()[..., None], values.nan_to_num()[..., None]
            if part.kind == "category":
                level = values.long()[..., None].expand(-1, -1, MODES, 1)
                density = centre.gather(3, level)[..., 0]
            elif part.kind == "angle":
                density = log_von_mises(values - centre, width**-2)
            else:
                density = Normal(centre, width, validate_args=False).log_prob(values)
            if present is not None:
                density = density * here + nn.functional.logsigmoid(
                    torch.where(here, present, -present)
                )
            total = total + density
        return total.logsumexp(2)

    @torch.no_grad()
    def log_density(self, shown: Array, responses: Array) -> Array:
        """Of each trial: per unit of a number, and per radian of an angle."""
        given = (
            values.expand(MEMBERS, -1, -1)
            for values in (self.features(shown), self.standard(responses))
        )
        density = self.members_density(*given).logsumexp(0).double().numpy() - math.log(MEMBERS)
        each = zip(self.responses.parts, responses, strict=True)
        return density + sum(part.log_stretch(values) for part, values in each)

    @torch.no_grad()
    def sample(self, shown: Array, count: int, rng: np.random.Generator) -> Array:
        """(part, count, trial)."""
        shares, parts = self.modes(self.features(shown).expand(MEMBERS, -1, -1))
        trials = shares.shape[1]
        # One sorted list of all trials' cumulative shares finds every draw's mode at once.
        ends = shares.exp().transpose(0, 1).flatten(1).double().cumsum(1).numpy()
        ends = (ends / ends[:, -1:] + np.arange(trials)[:, None]).ravel()
        chosen = np.searchsorted(ends, rng.random((trials, count)) + np.arange(trials)[:, None]).T

        def of_mode(values: Tensor) -> Array:
            return values.transpose(0, 1).flatten(0, 2).numpy()[chosen]

        drawn = []
        for part, (centre, width, present) in zip(self.responses.parts, parts, strict=True):
            if part.kind == "category":
                values = (
                    of_mode(centre.exp().cumsum(3))[..., :-1] < rng.random((*chosen.shape, 1))
                ).sum(-1)
            elif part.kind == "angle":
                values = rng.vonmises(of_mode(centre), of_mode(width**-2))
            else:
                values = rng.normal(of_mode(centre), of_mode(width))
            values = part.from_standard(values)
            if present is not None:
                values[rng.random(chosen.shape) > of_mode(present.sigmoid())] = np.nan
            drawn.append(values)
        return np.stack(drawn)


def log_von_mises(error: Tensor, kappa: Tensor) -> Tensor:
    return kappa * (error.cos() - 1) - (2 * math.pi * torch.special.i0e(kappa)).log()


def learn(
    model: ResponseModel,
    shown: Array,
    responses: Array,
    generator: torch.Generator,
    steps: int,
    advance: Callable[[str], None],
) -> None:
    """By maximum likelihood. The time does not grow with the trials."""
    features, standard = model.features(shown), model.standard(responses)
    for index, values in enumerate(standard.T):
        # A mode must not collapse on one of the values of a coarse scale.
        gaps = values[values.isfinite()].unique().diff()
        model.narrowest[index] = max(NARROWEST, gaps.median().item() / 2 if len(gaps) else 0)
    order, fold = torch.randperm(len(standard), generator=generator), len(standard) // MEMBERS
    turns = torch.stack([order.roll(-member * fold) for member in range(MEMBERS)])
    checked, fitted = turns.tensor_split([min(fold, MOST_TO_CHECK)], 1)

    layers = [model.first, model.second, model.last]
    groups: list[dict[str, Any]] = [
        {"params": layers},
        {"params": [model.start], "weight_decay": 0.0},
    ]
    optimiser = torch.optim.AdamW(groups, RATE, weight_decay=DECAY, fused=True)
    average = torch.optim.swa_utils.AveragedModel(
        model, multi_avg_fn=torch.optim.swa_utils.get_ema_multi_avg_fn(1 - AVERAGED)
    )
    averaged: Any = average.module
    best, kept = (
        torch.full((MEMBERS,), -math.inf),
        [tensor.detach().clone() for tensor in model.parameters()],
    )
    for step in range(1, steps + 1):
        rows = fitted.gather(
            1, torch.randint(fitted.shape[1], (MEMBERS, BATCH), generator=generator)
        )
        optimiser.zero_grad()
        (-model.members_density(features[rows], standard[rows]).mean(1).sum()).backward()
        nn.utils.clip_grad_norm_(model.parameters(), 5.0)
        for group in optimiser.param_groups:
            group["lr"] = RATE * min(1, 2.1 - 2 * step / steps)
        optimiser.step()
        average.update_parameters(model)
        if step % CHECK_EVERY == 0 or step == steps:
            with torch.no_grad():
                # One wild response must not decide when to stop.
                density = averaged.members_density(features[checked], standard[checked])
                score = density.clamp(min=-15).mean(1)
                for copy, now in zip(kept, averaged.parameters(), strict=True):
                    copy[score > best] = now[score > best]
                best = torch.fmax(best, score)
        advance(f"log-likelihood {best.mean():.3f}")
    for tensor, copy in zip(model.requires_grad_(False).parameters(), kept, strict=True):
        tensor.copy_(copy)
