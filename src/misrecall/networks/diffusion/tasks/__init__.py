"""The tasks that a network can be trained on."""

from collections.abc import Callable
from typing import Any

import xarray as xr

from misrecall import storage
from misrecall.errors import InputError
from misrecall.networks.diffusion.tasks import custom, table
from misrecall.networks.diffusion.tasks.base import Task
from misrecall.networks.diffusion.tasks.cue_combination import CueCombination
from misrecall.networks.diffusion.tasks.experiment import Experiment
from misrecall.networks.diffusion.tasks.feature_cued import FeatureCued
from misrecall.networks.diffusion.tasks.index_cued import IndexCued
from misrecall.networks.diffusion.tasks.rival import RivalTask
from misrecall.settings import NetworkSettings, TaskSettings

TASKS: dict[str, Callable[[Any], Task]] = {
    "index_cued": IndexCued,
    "feature_cued": FeatureCued,
    "cue_combination": CueCombination,
    "experiment": Experiment,
    "rival": RivalTask,
    "custom": custom.from_source,
}


def make_task(settings: TaskSettings) -> Task:
    """The task that `settings` describes."""
    if settings.kind not in TASKS:
        raise InputError("The task of a table is made by `misrecall imitate`. Use that.")
    return TASKS[settings.kind](settings)


def task_of_file(stored: xr.Dataset, settings: NetworkSettings, given: Task | None) -> Task | None:
    """That of a stored network, or None if its settings can make it. No code is imported."""
    origin = storage.origin(stored)
    if settings.task.files:
        if given is None:
            raise InputError(
                f"{origin} was trained on a task of your own: {settings.task.model_dump()}. "
                "Opening a network never imports code, so give the task too, as in "
                "misrecall.Network.load(path, task=MyTask())."
            )
        return custom.recognised(given, stored.attrs, origin)
    if given is not None:
        raise InputError(f"{origin} holds its task already. Open it without one.")
    return table.restored(stored) if "task_table" in stored.attrs else None
