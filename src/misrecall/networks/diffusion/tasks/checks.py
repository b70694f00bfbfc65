"""Tries a user's task on a few trials, so that a slip is named before training."""

import inspect
import logging
import math
import re
from collections.abc import Callable
from numbers import Integral
from typing import Any, NoReturn

import torch
from torch import Tensor

from misrecall.errors import InputError, MisrecallError
from misrecall.networks.diffusion.noising import GaussianMixture, Noising
from misrecall.networks.diffusion.tasks.base import Stimuli, Task
from misrecall.networks.diffusion.timeline import Timeline

log = logging.getLogger(__name__)

TRIALS = (2003, 7)  # two counts, and primes, so that no other axis passes for the trials'
FEWEST_DENOISING_STEPS, MOST_STEPS = 30, 2000
RESERVED = ["response", "activity", "readout", "trial", "time", "epoch", "unit", "output"]
RESERVED += ["channel", "teacher", "goal", "hint"]  # training adds the last three to a batch
SEEDED = "Pass `generator=generator` to every random function, and use no other source of chance."


def check_task(task: Task) -> None:
    """Try a task on a few trials: its timeline, shapes, values and seeding. `train` does this too.

    Parameters
    ----------
    task
        An instance of your subclass of `Task`.

    Raises
    ------
    InputError
        Naming the method, what is wrong with it, and the cure.

    Examples
    --------
    >>> import torch
    >>> import misrecall
    >>> class Unseeded(misrecall.Task):
    ...     timeline = misrecall.Timeline((("shown", 5), ("response", 40)), displays=("shown",))
    ...
    ...     def draw(self, trials, generator):
    ...         return {"size": torch.rand(trials)}
    ...
    ...     def sensory(self, stimuli, embedding):
    ...         return stimuli["size"][None, None]
    >>> misrecall.check_task(Unseeded())
    Traceback (most recent call last):
    misrecall.errors.InputError: Unseeded.draw gives other values with the same seed. ...
    """
    if not isinstance(task, Task):
        cure = f"Give {task.__name__}(), with brackets." if inspect.isclass(task) else ""
        raise InputError(f"A task must be an instance of misrecall.Task, not {task!r}. {cure}")
    checker = _Checker(task)
    checker.timeline()
    for count in TRIALS:
        stimuli = checker.draw(count)
        checker.sensory(stimuli, count)
        checker.respond(stimuli, count)


class _Checker:
    def __init__(self, task: Task) -> None:
        self.task = task
        self.behaviour = "target" if type(task).respond is Task.respond else "respond"

    def refuse(self, member: str, fault: str) -> NoReturn:
        raise InputError(f"{type(self.task).__name__}.{member} {fault}")

    def call(self, member: str, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except MisrecallError:
            raise
        except Exception as error:  # the user's code can fail in any way
            frame = inspect.trace()[-1]
            raise InputError(
                f"{type(self.task).__name__}.{member} failed with {type(error).__name__}: {error} "
                f"({frame.filename}, line {frame.lineno}). Correct it."
            ) from error

    def tensor(self, member: str, values: Any, dims: dict[str, int | None]) -> Tensor:
        """`dims` names each axis, with its size if that is known."""
        try:
            values = torch.as_tensor(values)
        except (TypeError, ValueError, RuntimeError):
            self.refuse(member, f"gives a {type(values).__name__}. It must give numbers: a tensor.")
        sizes = zip(values.shape, dims.values(), strict=False)
        if values.ndim != len(dims) or any(not n or size not in (None, n) for n, size in sizes):
            wanted = ", ".join(f"{dim}={size}" if size else dim for dim, size in dims.items())
            self.refuse(
                member,
                f"gives the shape {tuple(values.shape)}, and must give ({wanted}). "
                "Trials are the last axis, and [None] adds an axis of size 1.",
            )
        if not values.isfinite().all():
            self.refuse(member, "gives NaN or infinity. Every value must be finite.")
        return values

    def timeline(self) -> None:
        timeline = getattr(self.task, "timeline", None)
        if not isinstance(timeline, Timeline):
            self.refuse("timeline", "must be a misrecall.Timeline.")
        try:
            names = [name for name, _ in timeline.epochs]
            steps = [
                *timeline.lengths,
                *(n for choices in timeline.variable.values() for n in choices),
            ]
            weights = [weight for each in timeline.variable.values() for weight in each.values()]
        except (TypeError, ValueError):
            self.refuse("timeline", "must list its epochs as pairs of a name and its steps.")
        if not all(isinstance(n, Integral) and 0 <= n <= MOST_STEPS for n in steps):
            self.refuse("timeline", f"must count whole steps of 50 ms, from 0 to {MOST_STEPS}.")
        if not all(0 < weight < math.inf for weight in weights):
            self.refuse("timeline", "must give each duration a positive weight.")
        if len(set(names)) < len(names) or len(names) < 2:
            self.refuse("timeline", "needs two epochs or more, each with a name of its own.")
        if isinstance(timeline.displays, str) or not timeline.displays:
            self.refuse("timeline", f"needs a tuple of displays, as in displays=({names[0]!r},).")
        for name in set(timeline.displays) - set(timeline.epoch_of_step):
            self.refuse("timeline", f"has the display {name!r}, but steps only in {names}.")
        if names[-1] in timeline.variable:
            self.refuse("timeline", f"needs a fixed number of steps in {names[-1]!r}. Use 40.")
        if (last := timeline.denoising_steps) < FEWEST_DENOISING_STEPS:
            kept = Noising(last).kept[0].item() if last else 1
            self.refuse(
                "timeline",
                f"has too few denoising steps: {last} in its last epoch, {names[-1]!r}. The first "
                f"would have to hold {kept:.0%} of the response's variance already. Use 40, or at "
                f"least {FEWEST_DENOISING_STEPS}.",
            )
        if not timeline.at({name: min(each) for name, each in timeline.variable.items()}).offset:
            self.refuse("timeline", "needs at least one step before its last epoch.")
        for name in timeline.variable:
            self._name("timeline", name)

    def draw(self, count: int) -> Stimuli:
        first, again, other = (self._drawn(count, seed) for seed in (0, 0, 1))
        if not _same(first, again):
            self.refuse("draw", f"gives other values with the same seed. {SEEDED}")
        varies = any((values != values[..., :1]).any() for values in first.values())
        if count == TRIALS[0] and varies and _same(first, other):
            self.refuse("draw", f"gives the same trials with every seed. {SEEDED}")
        return first | self.task.timeline.draw(count, _seeded(2))

    def sensory(self, stimuli: Stimuli, count: int) -> None:
        embedding = self.call("embedding", self.task.embedding, _seeded(0))
        dims = {"display": len(self.task.timeline.displays), "input": None, "trial": count}
        first, again = (
            self.tensor(
                "sensory", self._pure("sensory", self.task.sensory, stimuli, embedding), dims
            )
            for _ in range(2)
        )
        if not torch.equal(first, again):
            self.refuse("sensory", "is random. Draw any noise in `draw`, as one more stimulus.")
        few = {name: values[..., :3] for name, values in stimuli.items()}
        alone = self.call("sensory", self.task.sensory, few, embedding)
        alone = self.tensor("sensory", alone, dims | {"input": first.shape[1], "trial": 3})
        if not torch.allclose(alone.double(), first[..., :3].double(), rtol=1e-3, atol=1e-5):
            self.refuse("sensory", "mixes trials. A trial's input may use only its own stimuli.")
        constant = count == TRIALS[0] and (first == first[..., :1]).all()
        if constant and not self.task.timeline.variable:
            self.refuse("sensory", "gives every trial the same input. Show it the stimuli.")
        if len(self.task.input_gains) != first.shape[1]:
            self.refuse("input_gains", f"needs a value for each of the {first.shape[1]} inputs.")

    def respond(self, stimuli: Stimuli, count: int) -> None:
        if self.behaviour == "target":
            self._target(stimuli, count)
        first, again = (self._responses(stimuli, count, 0) for _ in range(2))
        if not torch.equal(first, again):
            self.refuse(self.behaviour, f"gives other values with the same seed. {SEEDED}")
        if type(self.task).correct is not Task.correct:
            answer = self.call("correct", self.task.correct, stimuli)
            self.tensor("correct", answer, {"output": len(first), "trial": count})
        if count != TRIALS[0]:
            return
        copies = {name: values[..., :1].tile(count) for name, values in stimuli.items()}
        one, other = (self._responses(copies, count, seed) for seed in (0, 1))
        if torch.equal(one, other) and not torch.allclose(one, one[:, :1], rtol=1e-4, atol=1e-6):
            self.refuse(self.behaviour, f"gives the same noise with every seed. {SEEDED}")
        periods = self.task.periods or (None,) * len(first)
        if not isinstance(periods, tuple | list) or len(periods) != len(first):
            self.refuse("periods", f"needs a period, or None, for each of {len(first)} outputs.")
        for index, (values, period) in enumerate(zip(first.double(), periods, strict=True)):
            if values.min() == values.max():
                self.refuse(self.behaviour, f"has a constant output {index}. Leave it out.")
            if period is not None and not 0 < period < math.inf:
                self.refuse("periods", f"holds {period}. A period must be positive.")
            if period is None and (turn := _likely_period(values)):
                log.warning(
                    "Output %d of %s spans just %.4g, and is treated as a number. If it is an "
                    "angle, give its period in the attribute `periods`.",
                    *(index, type(self.task).__name__, turn),
                )

    def _drawn(self, count: int, seed: int) -> Stimuli:
        drawn = self.call("draw", self.task.draw, count, _seeded(seed))
        if not isinstance(drawn, dict):
            self.refuse("draw", f"gives a {type(drawn).__name__}, not a dictionary of tensors.")
        if not drawn and not self.task.timeline.variable:
            self.refuse("draw", "gives no stimulus, and no duration varies. Draw at least one.")
        stimuli = {}
        for name, values in drawn.items():
            self._name("draw", name)
            if name in self.task.timeline.variable:
                self.refuse("draw", f"gives {name!r}, which the timeline draws. Leave it out.")
            try:
                stimuli[name] = torch.as_tensor(values)
            except (TypeError, ValueError, RuntimeError):
                self.refuse("draw", f"must give {name!r} as numbers: a tensor.")
            if (shape := tuple(stimuli[name].shape))[-1:] != (count,):
                self.refuse(
                    "draw",
                    f"gives {name!r} the shape {shape} for {count} trials. "
                    "Trials must be the last axis.",
                )
        return stimuli

    def _name(self, member: str, name: Any) -> None:
        if name in RESERVED or not (
            isinstance(name, str) and re.fullmatch(r"\w([\w -]*\w)?", name)
        ):
            self.refuse(
                member,
                f"cannot use the name {name!r}. Use letters, digits and underscores, and none of "
                f"{', '.join(RESERVED)}.",
            )

    def _pure(self, member: str, function: Callable[..., Any], stimuli: Stimuli, other: Any) -> Any:
        copies = {name: values.clone() for name, values in stimuli.items()}
        result = self.call(member, function, copies, other)
        if not _same(stimuli, copies):
            self.refuse(member, "changes the stimuli that it is given. Work on a `.clone()`.")
        return result

    def _responses(self, stimuli: Stimuli, count: int, seed: int) -> Tensor:
        found = self._pure(self.behaviour, self.task.respond, stimuli, _seeded(seed))
        return self.tensor(self.behaviour, found, {"output": None, "trial": count})

    def _target(self, stimuli: Stimuli, count: int) -> None:
        target = self.call("target", self.task.target, stimuli)
        if not isinstance(target, GaussianMixture):
            self.refuse("target", "must give a misrecall.GaussianMixture.")
        weights = self.tensor("target's weights", target.weights, {"mode": None, "trial": count})
        dims = {"mode": len(weights), "output": None}
        shared = getattr(target.means, "ndim", 0) == 2
        self.tensor("target's means", target.means, dims if shared else dims | {"trial": count})
        if (weights < 0).any() or not (weights.sum(0) > 0).all():
            self.refuse("target", "needs weights of 0 or more, and a positive one on every trial.")
        if not (torch.as_tensor(target.sd) > 0).all():
            self.refuse("target", "needs a positive SD.")


def _seeded(seed: int) -> torch.Generator:
    return torch.Generator().manual_seed(seed)


def _same(one: Stimuli, other: Stimuli) -> bool:
    """A stimulus may be NaN where it is absent."""
    return all(
        torch.equal(values.nan_to_num(), other[name].nan_to_num()) for name, values in one.items()
    )


def _likely_period(values: Tensor) -> float | None:
    span = (values.max() - values.min()).item()
    return next(
        (turn for turn in (math.pi, 2 * math.pi, 180, 360) if 0.99 < span / turn <= 1), None
    )
