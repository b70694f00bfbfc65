"""Training on an experiment, in a closed loop with the network's own behaviour.

A denoiser with 40 steps is sharper than its teacher and drops some rare responses, and a small
network adds errors of its own. So the network is run freely now and then, the mixture is fitted to
its responses, and the teacher is corrected by a part of what is missing.
"""

import copy
import logging
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import torch

from misrecall.behaviour import match
from misrecall.errors import TrainingError
from misrecall.networks.checkpoints import State, under, within
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.simulation import simulate
from misrecall.networks.diffusion.tasks.experiment import Experiment
from misrecall.networks.learning import Learner
from misrecall.settings import ExperimentSettings, Recall

CHECKS, FIRST_CHECK = 12, 5  # in the planned batches; the early ones would correct too much
MOST_EXTRA_CHECKS, PATIENCE, CLOSE_ENOUGH = 6, 3, 0.75
TRIALS_A_CHECK = 10_000  # of each set size
GAIN, LATE_GAIN = 0.7, 0.6
# A network is slow to notice rare swaps, or a shallow swap function. So until the first check it is
# taught more swaps, with log-odds that span this range over distance.
FIRST_RANGE, STEEPEST = 3.0, 12.0
LEAST_RATE, AVERAGED_SHARE = 0.05, 0.025
SPIKE, LOSS_MEMORY, SLOWER, SLOWEST = 2.5, 0.95, 0.8, 0.3


class Matcher(Learner):
    """After the planned batches it goes on while the match improves. It keeps the `best`."""

    def __init__(
        self, task: Experiment, as_network: Callable[[Any, str], Network], *rest: Any, **named: Any
    ) -> None:
        super().__init__(*rest, **named)
        self.task, self.wanted, self.as_network = task, task.settings, as_network
        self.power = 1.0  # of the swap profile that is taught
        if not getattr(task, "arrives", None):  # a rival's marks need no such start
            self.power = _first_power(self.wanted)
            task.settings = _with_frequent_swaps(match.steepened(self.wanted, self.power))
        self.interval = max(1, self.batches // CHECKS)
        # Weights averaged over recent batches behave as those at the end of training will.
        self.average: Any = copy.deepcopy(self.parameters).requires_grad_(False)
        self.best: Any = copy.deepcopy(self.average)
        self.usual_loss, self.slowest = math.inf, SLOWEST * self.rate
        self.late: list[dict[str, Any]] = []  # the checks since the planned batches ran out

    @property
    def finished(self) -> bool:
        return bool(self._reason())

    def outcome(self) -> tuple[Any, dict[str, Any]]:
        kept = min(self.late, key=lambda check: check["gap"])
        return self.best, {
            "stopped": self._reason(),
            "kept_batch": kept["batch"],
            "taught": kept["taught"],
        }

    def share_of_rate(self) -> float:
        return max(super().share_of_rate(), LEAST_RATE * (self.batch > self.batches / 2))

    def step(self) -> dict[str, float]:
        row = super().step()
        if row["loss"] > SPIKE * self.usual_loss:
            self._step_back()
        usual = row["loss"] if self.batch == 1 else self.usual_loss
        self.usual_loss = LOSS_MEMORY * usual + (1 - LOSS_MEMORY) * min(row["loss"], SPIKE * usual)
        weight = 1 / min(self.batch, max(1, AVERAGED_SHARE * self.batches))
        for mean, tensor in zip(self.average.parameters(), self.tensors, strict=True):
            mean.lerp_(tensor.detach(), weight)
        due = not (self.batch - self.batches) % self.interval
        if due and self.batch >= self.batches * FIRST_CHECK / CHECKS:
            with torch.device("cpu"):
                row |= self._check()
        return row

    def state(self) -> State:
        return (
            super().state()
            | {
                "late": self.late,
                "power": self.power,
                "usual_loss": self.usual_loss,
                "taught": self.task.settings.model_dump_json(),
            }
            | under("average", self.average.state_dict())
            | under("best", self.best.state_dict())
        )

    def restore(self, state: State) -> None:
        super().restore(state)
        self.late, self.power, self.usual_loss = (state[k] for k in ("late", "power", "usual_loss"))
        self.task.settings = self.wanted.model_validate_json(state["taught"])
        self.average.load_state_dict(within(state, "average"))
        self.best.load_state_dict(within(state, "best"))

    def _step_back(self) -> None:
        """A large network can turn unstable, and further steps would undo most of its learning."""
        self.parameters.load_state_dict(self.average.state_dict())
        self.rate = max(SLOWER * self.rate, self.slowest)
        logging.getLogger(__name__).info(
            "Batch %d: the loss jumped, so training goes on from earlier weights.", self.batch
        )

    def _reason(self) -> str:
        gaps = [check["gap"] for check in self.late]
        if gaps and self.late[-1]["worst"] <= CLOSE_ENOUGH:
            return "it matched its target"
        if gaps and len(gaps) - 1 - np.argmin(gaps) >= PATIENCE:
            return "the match stopped improving"
        return "it ran out of batches" if len(gaps) > MOST_EXTRA_CHECKS else ""

    def _check(self) -> dict[str, float]:
        taught = self.task.settings
        network = self.as_network(self.average, taught.model_dump_json())
        count = len(self.wanted.behaviour) * min(TRIALS_A_CHECK, max(200, 4 * self.batches))
        late, gap, worst = self.batch >= self.batches, np.inf, np.inf
        with suppress(TrainingError):  # a young network may blow up without its teacher
            seed = 10**7 * (network.seed + 1) + self.batch  # never that of the final trials
            found = match.measure(simulate(network, count, seed, activity=False), self.wanted)
            gaps = np.array([*match.gaps(found, self.wanted).values()])
            gap, worst = float(np.sqrt(np.mean(gaps**2))), float(gaps.max())
            gain = LATE_GAIN if late else GAIN
            parts = zip(taught.behaviour, self.wanted.behaviour, found.behaviour, strict=True)
            corrected = {"behaviour": tuple(_correct(*part, gain) for part in parts)}
            # A shallow function is measured roughly, so a miss within its error is left alone.
            surely = np.clip(
                1, found.steepness - found.steepness_se, found.steepness + found.steepness_se
            )
            change = np.clip(surely, 0.5, 4) ** -gain
            self.power = float(np.clip(self.power * change, 0.5, STEEPEST))
            self.task.settings = match.steepened(self.wanted, self.power).model_copy(
                update=corrected
            )
        logging.getLogger(__name__).info(
            "Batch %d: the largest miss is %.2f times its tolerance.", self.batch, worst
        )
        if late:
            if all(gap < check["gap"] for check in self.late):
                self.best.load_state_dict(self.average.state_dict())
            teacher = taught.model_dump_json()
            self.late.append({"batch": self.batch, "gap": gap, "worst": worst, "taught": teacher})
        return {"mean_miss": gap, "largest_miss": worst}


def _first_power(task: ExperimentSettings) -> float:
    if len(set(task.swap_profile)) < 2:
        return 1.0
    return float(np.clip(FIRST_RANGE / np.ptp(np.log(task.swap_profile)), 1, STEEPEST / 2))


def _with_frequent_swaps(task: ExperimentSettings) -> ExperimentSettings:
    behaviour = [own.model_copy(update={"p_swap": _most(own, "p_swap")}) for own in task.behaviour]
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
    return Recall(
        set_size=wanted.set_size,
        kappa=float(np.clip(kappa, wanted.kappa / 2, wanted.kappa * 3)),
        bias=tuple(bias.tolist()),
        shape=tuple(shape.tolist()),
        **shares,
    )
