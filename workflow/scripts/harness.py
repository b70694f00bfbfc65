"""Runs a script's function as a Snakemake job. Without Snakemake, importing it does nothing."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits


def require_the_workflows_code() -> None:
    """A misrecall in the job's environment would hide the one whose code the results record."""
    expected, found = os.environ.get("MISRECALL_WORKFLOW_PACKAGE"), find_spec("misrecall")
    if expected and found and found.origin and not Path(found.origin).parent.samefile(expected):
        sys.exit(
            f"This job would run the misrecall in {Path(found.origin).parent}, but the workflow's "
            f"is in {expected}. Uninstall the first, and take it out of envs/ if it is named there."
        )


# A script's imports leave no garbage, and looking for it costs each job a second.
if hasattr(sys.modules["__main__"], "snakemake"):
    gc.disable()
    require_the_workflows_code()


@contextmanager
def job() -> Iterator[Any]:
    """Yield the job that Snakemake is running, with its log open and its threads limited."""
    from misrecall import console  # only after the check above

    snakemake = sys.modules["__main__"].snakemake
    gc.freeze()
    gc.enable()
    prefix = f"[{' '.join([snakemake.rule, *snakemake.wildcards])}] "
    with console.messages(snakemake.log[0], prefix), threadpool_limits(snakemake.threads):
        yield snakemake
