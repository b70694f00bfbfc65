"""An experiment's closed loop: the mixture is fitted to the network's responses."""

from typing import Any, Protocol

import numpy as np
import xarray as xr
from torch import Tensor

from misrecall.behaviour.targets import match
from misrecall.networks.checkpoints import State
from misrecall.networks.diffusion.closed_loop import ClosedLoop
from misrecall.settings import ExperimentSettings, Recall

TRIALS_A_CELL, TRIALS_A_CHECK = 10_000, 48_000  # at most
# A network is slow to notice rare swaps, or a shallow swap function. So until the first check it is
# taught more swaps, with log-odds that span this range over distance.
FIRST_RANGE, STEEPEST = 3.0, 12.0


class Matched(Protocol):
    """What the loop needs of an `Experiment`."""

    settings: ExperimentSettings

    def trials(self, stimuli: dict[str, Tensor], output: Tensor) -> xr.Dataset: ...


class Matcher(ClosedLoop):
    """Corrects the task's `settings`. With `easy_start`, swaps are frequent at first."""

    def __init__(self, task: Matched, easy_start: bool, *rest: Any, **named: Any) -> None:
        super().__init__(*rest, **named)
        self.task, self.wanted = task, task.settings
        self.power = 1.0  # of the swap profile that is taught
        if easy_start:
            self.power = _first_power(self.wanted)
            task.settings = _with_frequent_swaps(match.steepened(self.wanted, self.power))

    @property
    def taught(self) -> str:
        return self.task.settings.model_dump_json()

    def state(self) -> State:
        return super().state() | {"power": self.power}

    def restore(self, state: State) -> None:
        super().restore(state)
        self.power = state["power"]
        self.task.settings = self.wanted.model_validate_json(state["taught"])

    def correct(self, gain: float) -> tuple[float, float]:
        cells = len(self.wanted.behaviour)
        count = cells * min(
            TRIALS_A_CELL, max(TRIALS_A_CHECK // cells, 2000), max(200, 4 * self.batches)
        )
        trials = self.task.trials(*self.practise(self.average, self.taught, count, self.batch))
        found = match.measure(trials.assign_attrs(source="simulated"), self.wanted)
        gaps = np.array([*match.gaps(found, self.wanted).values()])
        each = self.task.settings.behaviour, self.wanted.behaviour, found.behaviour
        corrected = {
            "behaviour": tuple(_correct(*recalls, gain) for recalls in zip(*each, strict=True))
        }
        # A shallow function is measured roughly, so a miss within its error is left alone.
        surely = np.clip(
            1, found.steepness - found.steepness_se, found.steepness + found.steepness_se
        )
        change = np.clip(surely, 0.5, 4) ** -gain
        self.power = float(np.clip(self.power * change, 0.5, STEEPEST))
        self.task.settings = match.steepened(self.wanted, self.power).model_copy(update=corrected)
        return float(np.sqrt(np.mean(gaps**2))), float(gaps.max())


def _easy_items(task: ExperimentSettings) -> int:
    """The largest display at locations that gets the easy start.

    Without it, a plain trial of three or four items learns too few swaps. In a design, or with
    more items, it teaches the network to blur neighbours, which it never unlearns.
    """
    return 4 if task.items <= 4 and not task.factors else 2


def _first_power(task: ExperimentSettings) -> float:
    if len(set(task.swap_profile)) < 2 or task.items > _easy_items(task):
        return 1.0
    return float(np.clip(FIRST_RANGE / np.ptp(np.log(task.swap_profile)), 1, STEEPEST / 2))


def _with_frequent_swaps(task: ExperimentSettings) -> ExperimentSettings:
    behaviour = [
        recall
        if task.locations and recall.set_size > _easy_items(task)
        else recall.model_copy(update={"p_swap": _most(recall, "p_swap")})
        for recall in task.behaviour
    ]
    return task.model_copy(update={"behaviour": tuple(behaviour)})


def _most(wanted: Recall, name: str) -> float:
    """The largest share of swaps or of guesses that is taught."""
    aim = getattr(wanted, name)
    return aim + min(wanted.p_target / 3, 3 * aim, 0.15)


def _correct(taught: Recall, wanted: Recall, found: Recall, gain: float) -> Recall:
    """The teacher stays near the target, so that a poor network cannot drag it anywhere."""
    kappa = taught.kappa * (wanted.kappa / found.kappa) ** gain
    shares = {}
    for name in ("p_swap", "p_guess"):
        aim = getattr(wanted, name)
        moved = getattr(taught, name) + gain * (aim - getattr(found, name))
        shares[name] = float(np.clip(moved, aim / 10, _most(wanted, name)))
    aim = np.array(wanted.bias)
    bias = np.clip(taught.bias + gain * (aim - found.bias), aim - 0.1, aim + 0.1)
    aim = np.array(wanted.shape)
    shape = np.clip(taught.shape * (aim / found.shape) ** gain, aim / 2, aim * 2)
    kappa = float(np.clip(kappa, wanted.kappa / 2, wanted.kappa * 3))
    rest = {"kappa": kappa, "bias": tuple(bias.tolist()), "shape": tuple(shape.tolist())}
    return wanted.model_copy(update=shares | rest)
