"""The tasks that a network can be trained on."""

from collections.abc import Callable
from typing import Any

from misrecall.errors import InputError
from misrecall.networks.diffusion.tasks import own
from misrecall.networks.diffusion.tasks.base import Task
from misrecall.networks.diffusion.tasks.cue_combination import CueCombination
from misrecall.networks.diffusion.tasks.experiment import Experiment
from misrecall.networks.diffusion.tasks.feature_cued import FeatureCued
from misrecall.networks.diffusion.tasks.index_cued import IndexCued
from misrecall.networks.diffusion.tasks.rival import RivalTask
from misrecall.settings import TaskSettings

TASKS: dict[str, Callable[[Any], Task]] = {
    "index_cued": IndexCued,
    "feature_cued": FeatureCued,
    "cue_combination": CueCombination,
    "experiment": Experiment,
    "rival": RivalTask,
    "custom": own.from_source,
}


def make_task(settings: TaskSettings) -> Task:
    """The task that `settings` describes."""
    if settings.kind not in TASKS:
        raise InputError("The task of a table is made by `misrecall imitate`. Use that.")
    return TASKS[settings.kind](settings)
