"""The fast recipe's trial, with its gradient written out.

It gives what autograd gives on `CapacityNetwork.run` with log-normal noise, in less time: each step
keeps two slopes, and the way back only multiplies by them.
"""

from typing import Any

import torch
from torch import Tensor

from misrecall.networks.capacity.network import (
    BLANK,
    DECODING,
    SLOTS,
    STEP,
    STIMULUS,
    CapacityNetwork,
    Stimuli,
)

# As tensors, since torch would convert a number at every step.
ONE, TINY = torch.tensor(1.0), torch.tensor(1e-6)


def run(
    network: CapacityNetwork, stimuli: Stimuli, generator: torch.Generator, delay: int
) -> tuple[Tensor, Tensor]:
    """The mean rate, and the (step, trial, slot, 2) outputs of the decoding steps."""
    mean_rate, observed = _Trial.apply(
        network.recurrent,
        stimuli.drive() @ network.sensory.T,
        STEP / network.time_constants,
        STEP / network.settings.noise**2,
        BLANK + STIMULUS + delay + DECODING,
        generator,
    )
    return mean_rate, (observed @ network.decoder.T).unflatten(-1, (SLOTS, 2))


def _log_normal(
    rates: Tensor, precision: float, generator: torch.Generator
) -> tuple[Tensor, Tensor]:
    """Noisy rates, and their slopes against the rates."""
    normal = torch.randn(rates.shape, generator=generator)
    count = torch.add(TINY, rates, alpha=precision)
    more = count + ONE
    variance = (more / count).log_()
    spread = variance.sqrt()
    gain = (spread * normal).sub_(variance, alpha=0.5).exp_()
    # rate × d(variance)/d(rate) is -1 / (count + 1), but for TINY.
    change = normal.div_(spread).sub_(ONE).div_(more)
    return rates * gain, torch.addcmul(gain, gain, change, value=-0.5)


class _Trial(torch.autograd.Function):
    @staticmethod
    def forward(
        kept: Any,
        recurrent: Tensor,
        external: Tensor,
        leak: Tensor,
        precision: float,
        steps: int,
        generator: torch.Generator,
    ) -> tuple[Tensor, Tensor]:
        # The activation is 60 sigmoid(0.28 current - 8.4).
        weights = (0.28 * recurrent.T).contiguous()
        resting, shown = torch.full_like(external, -8.4), 0.28 * external - 8.4
        rates, total = torch.zeros_like(external), torch.zeros_like(external)
        stay, rise = 1 - leak, 60 * leak
        kept.steps, late = [], []
        for step in range(steps):
            seen, noise_slope = _log_normal(rates, precision, generator)
            offset = shown if BLANK <= step < BLANK + STIMULUS else resting
            share = torch.addmm(offset, seen, weights).sigmoid_()
            added = share * rise
            rates = torch.addcmul(added, rates, stay)
            total += rates
            kept.steps.append((seen, noise_slope, added.addcmul_(added, share, value=-1)))
            if step >= steps - DECODING:
                late.append(rates)
        observed, kept.late_slopes = _log_normal(torch.stack(late), precision, generator)
        kept.weights, kept.stay = 0.28 * recurrent, stay
        return total.mean() / steps, observed

    @staticmethod
    def backward(kept: Any, of_mean: Tensor, of_observed: Tensor) -> tuple[Tensor | None, ...]:
        steps, of_late = len(kept.steps), of_observed * kept.late_slopes
        of_rates, of_external = torch.zeros_like(of_late[0]), torch.zeros_like(of_late[0])
        of_weights = torch.zeros_like(kept.weights)
        of_each = of_mean / (steps * of_rates.numel())
        for step in reversed(range(steps)):
            seen, noise_slope, slope = kept.steps[step]
            of_rates += of_each
            if step >= steps - DECODING:
                of_rates += of_late[step - steps]
            of_current = of_rates * slope
            of_weights.addmm_(of_current.T, seen)
            if BLANK <= step < BLANK + STIMULUS:
                of_external += of_current
            of_rates.mul_(kept.stay).addcmul_(of_current @ kept.weights, noise_slope)
        return 0.28 * of_weights, 0.28 * of_external, None, None, None, None
