"""A user's own task: taken from their file, named in the settings, and known again later."""

import hashlib
import importlib.util
import inspect
import json
import logging
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import torch

from misrecall.errors import InputError
from misrecall.networks.diffusion.tasks.base import Task
from misrecall.networks.diffusion.tasks.checks import check_task
from misrecall.networks.diffusion.tasks.scaled import Scaled, Scales
from misrecall.settings import CustomSettings


def scaled(task: Task) -> Scaled:
    """Checked, and ready to train."""
    check_task(task)
    scales = Scales.measure(task)
    return Scaled(task, scales, _identity(task, scales))


def from_source(settings: CustomSettings) -> Scaled:
    """Runs the user's file. Only a training, or a job of their workflow, does that."""
    return scaled(imported(settings))


def imported(settings: CustomSettings) -> Task:
    path, name = settings.file, settings.name
    spec = importlib.util.spec_from_file_location(f"misrecall_task_{path.stem}", path)
    if not (path.is_file() and spec and spec.loader):
        raise InputError(f"The task's file {path} is not there. Correct its source.")
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    sys.path.append(str(path.parent.resolve()))  # so that it can import its neighbours
    try:
        spec.loader.exec_module(module)
        if not hasattr(module, name):
            raise InputError(f"{path} defines no {name}. Correct the task's source.")
        return getattr(module, name)(**settings.options)
    except InputError:
        raise
    except Exception as error:  # the user's code can fail in any way
        lines = [
            frame.lineno for frame in inspect.trace() if Path(frame.filename) == path.absolute()
        ]
        raise InputError(
            f"Cannot make {name} from {path}{f', line {lines[-1]}' if lines else ''}: "
            f"{type(error).__name__}: {error}. Correct the file, or the task's options."
        ) from error


def settings_of(task: Task) -> CustomSettings:
    """Its options are those of its attributes that are plain values."""
    options = {}
    for name, value in vars(task).items():
        if not name.startswith("_") and name not in ("outputs", "input_gains"):
            with suppress(TypeError, ValueError):
                options[name] = json.loads(json.dumps(value, allow_nan=False))
    return CustomSettings(source=f"{type(task).__module__}:{type(task).__name__}", options=options)


def recognised(task: Task, attrs: Mapping[str, Any], origin: str) -> Scaled:
    """`task` with the stored scales, if it is the one that a stored network was trained on."""
    task = task.task if isinstance(task, Scaled) else task
    now, name = scaled(task), type(task).__name__
    then = Scales.model_validate_json(attrs["task_scales"])
    sizes = [(len(scales.scales), len(scales.responses.parts)) for scales in (then, now.scales)]
    cure = "Give the task as it was then, or train again."
    if json.loads(attrs["task_timeline"]) != task.timeline.described():
        raise InputError(
            f"{origin} was trained on another timeline than {name}'s: "
            f"{attrs['task_timeline']}. {cure}"
        )
    if sizes[0] != sizes[1]:
        raise InputError(
            f"{origin} has (inputs, outputs) of {sizes[0]}, and {name} has {sizes[1]}. {cure}"
        )
    if attrs["task_hash"] != now.identity:
        logging.getLogger(__name__).warning(
            "%s differs in its code or its values from the task that %s was trained on.",
            *(name, origin),
        )
    return Scaled(task, then, attrs["task_hash"])


def _identity(task: Task, scales: Scales) -> str:
    """A hash of its methods' source, and of what it does on seeded trials.

    The second shows a change to an option or to a constant outside the class. It has few digits,
    so that another CPU's rounding changes nothing.
    """
    texts = [json.dumps(task.timeline.described())]
    for cls in type(task).__mro__[: type(task).__mro__.index(Task)]:
        for method in filter(inspect.isfunction, vars(cls).values()):
            with suppress(OSError):  # typed at a prompt
                texts.append(inspect.getsource(method))
    generator = torch.Generator().manual_seed(0)
    stimuli = Scaled(task, scales, "").draw_trials(1000, generator)
    responses = task.respond_often(stimuli, 2, generator).double()
    sizes = [*responses.square().mean((1, 2)), *responses.diff(dim=1).square().mean((1, 2))]
    texts += [f"{size:.3g}" for size in (*sizes, *scales.scales)]
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()[:16]
