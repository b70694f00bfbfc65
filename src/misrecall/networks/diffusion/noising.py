"""The diffusion process (eq. 2), with its steps in trial order: from noise to data."""

from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

BETA_NOISE_END, BETA_DATA_END = 0.3, 0.01


@dataclass(frozen=True)
class GaussianMixture:
    """Each trial's distribution of responses.

    Parameters
    ----------
    means
        A tensor of (mode, output, trial), or (mode, output) if every trial shares them.
    sd
        One number. In a task of your own it may be a tensor of (mode,) or (mode, trial).
    weights
        As (mode, trial).
    even_weights
        Those if each kind of response were equally likely. Only the built-in tasks use them.

    Examples
    --------
    >>> import torch
    >>> from misrecall import GaussianMixture
    >>> means, weights = torch.tensor([[-1.0], [1.0]]), torch.tensor([[0.25], [0.75]])
    >>> GaussianMixture(means, 0.1, weights).mean
    tensor([[0.5000]])
    """

    means: Tensor
    sd: float | Tensor
    weights: Tensor
    even_weights: Tensor | None = None

    @property
    def mean(self) -> Tensor:
        """As (output, trial)."""
        means = self.means if self.means.ndim == 3 else self.means[..., None]
        return (self.weights[:, None] * means).sum(0) / self.weights.sum(0)

    def sample(self, generator: torch.Generator, even_share: float = 0.0) -> Tensor:
        """One draw a trial, as (output, trial). `even_share` of them follow `even_weights`."""
        weights = self.weights
        if self.even_weights is not None:
            weights = torch.lerp(weights, self.even_weights, even_share)
        cumulative = weights.cumsum(0)
        chance = torch.rand(cumulative.shape[1], generator=generator)
        mode = (cumulative[:-1] <= chance * cumulative[-1]).sum(0)
        shared = self.means.ndim == 2
        centres = (self.means[mode] if shared else self.means[mode, :, torch.arange(len(mode))]).T
        sd = self.sd
        if isinstance(sd, Tensor) and sd.ndim:
            sd = sd.reshape(len(sd), -1).expand_as(weights).gather(0, mode[None])
        return centres + sd * torch.randn(centres.shape, generator=generator)

    def likely_centre(self, pull: Tensor, shrink: Tensor) -> Tensor:
        """Each step's mean of the modes, weighted by exp(pull · mean − shrink × |mean|²) too."""
        means = self.means
        squared = means.square().sum(1).view(len(means), -1)
        shared = means.ndim == 2
        evidence = means @ pull if shared else (means * pull.unsqueeze(1)).sum(2)
        evidence += self.weights.log()
        evidence -= shrink * squared
        modes = evidence.softmax(1)
        return means.T @ modes if shared else (modes.unsqueeze(2) * means).sum(1)


class ManyModes(GaussianMixture):
    """The same sums as one product for each trial, which is faster with dozens of modes."""

    def likely_centre(self, pull: Tensor, shrink: Tensor) -> Tensor:
        means, each = self.means, torch.ones_like(pull[:, :1])
        asked = torch.cat([pull, -shrink * each, each], 1).permute(2, 0, 1).contiguous()
        held = torch.cat([means, means.square().sum(1, True), self.weights.log()[:, None]], 1)
        held = held.permute(2, 0, 1).contiguous()
        evidence = asked @ held.mT
        # Numbers too small for a float's exponent are slow.
        modes = (evidence - evidence.amax(2, True)).clamp_(min=-40).exp_()
        return (modes @ held[..., :-2] / modes.sum(2, True)).permute(1, 2, 0)


class Noising:
    """The noise schedule over `steps` denoising steps. Trajectories are (step, output, trial)."""

    def __init__(self, steps: int) -> None:
        self.beta = torch.linspace(BETA_NOISE_END, BETA_DATA_END, steps).view(-1, 1, 1)
        # ᾱ: the share of the data's variance that is left before each step, and after it.
        self.kept = (1 - self.beta).flip(0).cumprod(0).flip(0)
        after = torch.cat([self.kept[1:], torch.ones(1, 1, 1)])
        self.noise_sd = (self.beta * (1 - after) / (1 - self.kept)).sqrt().flatten()
        self._from_data = after.sqrt() * self.beta / (1 - self.kept)
        self._from_noised = (1 - self.beta).sqrt() * (1 - after) / (1 - self.kept)

    @cached_property
    def _chain(self) -> Tensor:
        """How much of the noise added at each step (column) is left at each step (row)."""
        beta, kept = self.beta.flatten(), self.kept.flatten()
        return (beta * kept[:, None] / kept).sqrt().triu()

    def trajectory(self, data: Tensor, generator: torch.Generator) -> Tensor:
        """One Markov chain a trial.

        Independent draws at each step would let the nullspace average them, and so learn the
        answer from the teacher.
        """
        noise = torch.randn(len(self.beta), data.numel(), generator=generator)
        return torch.addcmul((self._chain @ noise).view(-1, *data.shape), self.kept.sqrt(), data)

    def posterior_mean(self, noised: Tensor, data: Tensor) -> Tensor:
        """μ_q: where the output should move to on each step."""
        return torch.addcmul(self._from_data * data, self._from_noised, noised)

    def expected_data(self, noised: Tensor, target: GaussianMixture) -> Tensor:
        """E[data | noised]. It gives the same gradient as sampled data, with less noise."""
        signal = self.kept.sqrt()
        variance = self.kept * target.sd**2 + 1 - self.kept
        pull, shrink = noised * (signal / variance), self.kept / (2 * variance)
        centre = target.likely_centre(pull, shrink)
        return centre + signal * target.sd**2 / variance * (noised - signal * centre)
