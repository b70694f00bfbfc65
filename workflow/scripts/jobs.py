"""What the workflow's scripts share."""

from collections.abc import Callable
from typing import Any

from misrecall import console


def run(main: Callable[[Any], None], namespace: dict[str, Any]) -> None:
    """Call `main` with the job that Snakemake put among a script's globals, if it did."""
    if job := namespace.get("snakemake"):
        with console.messages(job.log[0], prefix=f"[{' '.join([job.rule, *job.wildcards])}] "):
            main(job)
