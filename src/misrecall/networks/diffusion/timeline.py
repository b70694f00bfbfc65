"""The steps of a trial."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import torch
from torch import Tensor

from misrecall.networks.devices import per_device
from misrecall.networks.diffusion.noising import Noising

Duration = int | Sequence[int] | Mapping[int, float]
SHORT_BLANK, SHORT_RESPONSE = 2, 4  # steps, in a preamble


@dataclass(frozen=True)
class Timeline:
    """A trial's epochs in order. The network denoises its response during the last one.

    Parameters
    ----------
    epochs
        Each epoch's name and its steps, of 50 ms. Steps are a number, a list or range to draw
        from, or a dictionary of steps and their weights. The last epoch's are a number, usually 40.
    displays
        The names of the epochs with sensory input.

    Examples
    --------
    >>> from misrecall import Timeline
    >>> timeline = Timeline((("cue", 5), ("delay", range(5, 26)), ("response", 40)), ("cue",))
    >>> timeline.steps, timeline.at({"delay": 10}).steps
    (70, 55)
    """

    epochs: tuple[tuple[str, Duration], ...]
    displays: tuple[str, ...]

    def __post_init__(self) -> None:
        # Arrays cannot be compared. `check_task` says what else is wrong.
        with suppress(TypeError, ValueError):
            epochs = [(n, s.tolist() if hasattr(s, "tolist") else s) for n, s in self.epochs]
            object.__setattr__(self, "epochs", tuple(epochs))

    def __hash__(self) -> int:
        return hash((tuple(self.lengths), self.shown))

    @cached_property
    def variable(self) -> dict[str, dict[int, float]]:
        """The epochs whose duration varies, with the weight of each number of steps."""
        return {name: _weights(steps) for name, steps in self.epochs if isinstance(steps, Iterable)}

    @cached_property
    def lengths(self) -> list[int]:
        """Each epoch's steps. Here and below, an epoch that varies counts at its longest."""
        return [max(steps) if isinstance(steps, Iterable) else steps for _, steps in self.epochs]

    @cached_property
    def epoch_of_step(self) -> tuple[str, ...]:
        each = zip(self.epochs, self.lengths, strict=True)
        return tuple(name for (name, _), steps in each for _ in range(steps))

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
        return self.lengths[-1]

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

    def draw(self, trials: int, generator: torch.Generator) -> dict[str, Tensor]:
        """Random steps for each epoch that varies."""
        return {
            name: torch.tensor(list(weights))[
                torch.tensor(list(weights.values())).multinomial(trials, True, generator=generator)
            ]
            for name, weights in self.variable.items()
        }

    def at(self, durations: Mapping[str, Any]) -> "Timeline":
        """The trial in which the epochs that vary have these numbers of steps."""
        if not self.variable:
            return self
        epochs = [
            (n, int(durations[n]) if n in self.variable else steps) for n, steps in self.epochs
        ]
        return Timeline(tuple(epochs), self.displays)

    def shortened(self) -> "Timeline":
        """Durations that vary are kept, since the response may depend on them."""
        *epochs, (last, _) = self.epochs
        for index, (name, _) in enumerate(epochs):
            if name not in (*self.displays, *self.variable):
                epochs[index] = (name, min(self.lengths[index], SHORT_BLANK))
        return Timeline((*epochs, (last, SHORT_RESPONSE)), self.displays)

    def described(self) -> dict[str, Any]:
        """As JSON holds it."""
        epochs = [
            [name, {str(int(n)): weight for n, weight in self.variable[name].items()}]
            if name in self.variable
            else [name, int(steps)]
            for (name, _), steps in zip(self.epochs, self.lengths, strict=True)
        ]
        return {"epochs": epochs, "displays": list(self.displays)}


def _weights(steps: Any) -> dict[int, float]:
    if isinstance(steps, Mapping):
        return {count: float(steps[count]) for count in sorted(steps)}
    listed = list(steps)
    return {count: float(listed.count(count)) for count in sorted(set(listed))}


_noising = per_device(Noising)
