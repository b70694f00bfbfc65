"""The steps of a trial."""

from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from misrecall.networks.devices import per_device
from misrecall.networks.diffusion.noising import Noising


@dataclass(frozen=True)
class Timeline:
    """A trial's epochs in order. The network denoises its response during the last one."""

    epochs: tuple[tuple[str, int], ...]  # name, steps
    displays: tuple[str, ...]  # the epochs with sensory input

    @cached_property
    def epoch_of_step(self) -> tuple[str, ...]:
        return tuple(name for name, steps in self.epochs for _ in range(steps))

    @cached_property
    def shown(self) -> tuple[int, ...]:
        """The index of each step's display, or -1."""
        index = {name: i for i, name in enumerate(self.displays)}
        return tuple(index.get(name, -1) for name in self.epoch_of_step)

    @property
    def steps(self) -> int:
        return len(self.epoch_of_step)

    @property
    def denoising_steps(self) -> int:
        return self.epochs[-1][1]

    @property
    def offset(self) -> int:
        """The first denoising step: cue offset, in a retro-cue task."""
        return self.steps - self.denoising_steps

    @property
    def noising(self) -> Noising:
        return _noising(self.denoising_steps)

    @property
    def noise_sd(self) -> Tensor:
        """σ_t of eq. 11: at its maximum until denoising starts, and zero on the last step."""
        quenched = self.noising.noise_sd
        return torch.cat([quenched[:1].expand(self.offset), quenched])


_noising = per_device(Noising)
