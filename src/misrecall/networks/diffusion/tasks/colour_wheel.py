"""Responses on a colour wheel, as points in the output plane (Appendix A)."""

import math
from functools import cache

import torch
from torch import Tensor

from misrecall import circular
from misrecall.analysis.coding import RADIUS
from misrecall.networks.diffusion.noising import GaussianMixture

MODE_SD = 0.2
POINTS = 64
# A narrower von Mises would fall between the ring's points.
SHARPEST_ON_RING = 400.0


def evenly_spaced(count: int) -> Tensor:
    return torch.arange(count) * (2 * math.pi / count) - math.pi


def unit_vectors(angles: Tensor) -> Tensor:
    """(..., trial) angles as (..., 2, trial) cosines and sines."""
    return torch.stack([angles.cos(), angles.sin()], dim=-2)


def draw_pair(trials: int, margin: float, generator: torch.Generator) -> Tensor:
    """Two uniform angles a trial, at least `margin` apart, as (item, trial)."""
    first, gap = torch.rand(2, trials, generator=generator)
    first = 2 * math.pi * first
    second = first + margin + gap * (2 * math.pi - 2 * margin)
    return torch.stack([first, second]).remainder(2 * math.pi) - math.pi


def response_mixture(
    colours: Tensor, recalled: Tensor, guess_rate: float, kappa: float | None, sd: float = MODE_SD
) -> GaussianMixture:
    """Recall each (item, trial) colour with its probability in `recalled`, or guess."""
    if kappa is not None:
        return on_ring(colours, recalled, guess_rate, ring_kappa(kappa, sd), sd)
    even, even_guess = _evenly(recalled, guess_rate)
    means = RADIUS * unit_vectors(colours)
    if guess_rate == 0:
        return GaussianMixture(means, sd, recalled, even)
    uniform = torch.full((POINTS, colours.shape[1]), 1 / POINTS)
    return GaussianMixture(
        torch.cat([means, _ring()[..., None].expand(-1, -1, colours.shape[1])]),
        sd,
        weights=torch.cat([recalled, guess_rate * uniform]),
        even_weights=torch.cat([even, even_guess * uniform]),
    )


def on_ring(
    colours: Tensor,
    recalled: Tensor,
    guess_rate: float | Tensor,
    concentration: float | Tensor,
    sd: float = MODE_SD,
) -> GaussianMixture:
    """As `response_mixture`, with a `ring_kappa`. It and the guesses may be those of each trial."""
    even, even_guess = _evenly(recalled, guess_rate)
    bumps = (concentration * (evenly_spaced(POINTS)[:, None] - colours[:, None]).cos()).softmax(1)
    return GaussianMixture(
        _ring(),
        sd,
        weights=(recalled[:, None] * bumps).sum(0) + guess_rate / POINTS,
        even_weights=(even[:, None] * bumps).sum(0) + even_guess / POINTS,
    )


def _ring() -> Tensor:
    return RADIUS * unit_vectors(evenly_spaced(POINTS)).T


def _evenly(recalled: Tensor, guess_rate: float | Tensor) -> tuple[Tensor, Tensor]:
    """The same two, if each kind of response that can happen were equally likely."""
    possible = (recalled > 0).float()
    kinds = possible.sum(0) + (guess_rate > 0)
    return possible / kinds, (guess_rate > 0) / kinds


@cache
def ring_kappa(kappa: float, sd: float = MODE_SD) -> float:
    """The κ on the ring that becomes `kappa` once each mode's own width is added."""
    length = circular.resultant_length(kappa) * math.exp((sd / RADIUS) ** 2 / 2)
    return circular.concentration(float(min(length, circular.resultant_length(SHARPEST_ON_RING))))
