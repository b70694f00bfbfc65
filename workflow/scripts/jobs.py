"""What the workflow's scripts share."""

from collections.abc import Callable
from typing import Any

from threadpoolctl import threadpool_limits

from misrecall import console


def run(main: Callable[[Any], None], namespace: dict[str, Any]) -> None:
    """Call `main` with the job that Snakemake put among a script's globals, if it did."""
    if job := namespace.get("snakemake"):
        prefix = f"[{' '.join([job.rule, *job.wildcards])}] "
        with console.messages(job.log[0], prefix), threadpool_limits(job.threads):
            main(job)
