"""What the workflow's scripts share."""

import gc
import sys
from collections.abc import Callable
from typing import Any

from threadpoolctl import threadpool_limits

from misrecall import console

# A script's imports leave no garbage, and looking for it costs each job a second.
if hasattr(sys.modules["__main__"], "snakemake"):
    gc.disable()


def run(main: Callable[[Any], None], namespace: dict[str, Any]) -> None:
    """Call `main` with the job that Snakemake put among a script's globals, if it did."""
    if job := namespace.get("snakemake"):
        gc.freeze()
        gc.enable()
        prefix = f"[{' '.join([job.rule, *job.wildcards])}] "
        with console.messages(job.log[0], prefix), threadpool_limits(job.threads):
            main(job)
