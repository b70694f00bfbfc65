"""Runs a script's function as a Snakemake job. Without Snakemake, importing it does nothing."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import threadpool_limits

from misrecall import console

# A script's imports leave no garbage, and looking for it costs each job a second.
if hasattr(sys.modules["__main__"], "snakemake"):
    gc.disable()


@contextmanager
def job() -> Iterator[Any]:
    """Yield the job that Snakemake is running, with its log open and its threads limited."""
    own = sys.modules["__main__"].snakemake
    gc.freeze()
    gc.enable()
    prefix = f"[{' '.join([own.rule, *own.wildcards])}] "
    with console.messages(own.log[0], prefix), threadpool_limits(own.threads):
        yield own
