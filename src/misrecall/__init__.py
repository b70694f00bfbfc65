"""Behaviour in, circuit hypothesis out: models of swap errors in working memory.

`docs/tutorial.md` walks through `read_table`, `fit`, `compare_models` and `discover`.
"""

from importlib import import_module
from importlib.metadata import version
from typing import Any

from misrecall.errors import NO_TORCH

__version__ = version("misrecall")

# Imported on first use, since every workflow job imports this package.
_HOMES = {
    "read_table": "readers.tables",
    "example_trials": "planning.example",
    "fit": "behaviour.fitting",
    "compare_models": "behaviour.comparison.held_out",
    "rank_models": "behaviour.comparison.ranking",
    "compare_fits": "behaviour.comparison.loo",
    "report_fit": "fit_report.page",
    "plan_experiment": "planning.study",
    "discover": "discovery",
    "imitate": "imitation",
    "Task": "networks.diffusion.tasks.base",
    "Timeline": "networks.diffusion.timeline",
    "GaussianMixture": "networks.diffusion.noising",
    "check_task": "networks.diffusion.tasks.checks",
    "train": "networks.diffusion.runs",
    "train_many": "networks.diffusion.runs",
    "simulate": "networks.diffusion.simulation",
    "Network": "networks.diffusion.network",
    "explain": "explanation",
    "download": "readers.downloads",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    except ModuleNotFoundError as error:
        if error.name == "torch":
            error.add_note(NO_TORCH)
        raise


def __dir__() -> list[str]:
    return [*globals(), *_HOMES]
