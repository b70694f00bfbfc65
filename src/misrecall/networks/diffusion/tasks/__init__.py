"""The tasks that a network can be trained on."""

from misrecall.networks.diffusion.tasks.base import Task
from misrecall.networks.diffusion.tasks.index_cued import IndexCued
from misrecall.settings import IndexCuedSettings


def make_task(settings: IndexCuedSettings) -> Task:
    """The task that `settings` describes."""
    return IndexCued(settings)
