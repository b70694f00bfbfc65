"""`misrecall doctor`: a file for each part of an installation, whose `examine` yields findings."""

from collections.abc import Iterator
from importlib import import_module

from misrecall.doctor.findings import Finding
from misrecall.errors import NO_TORCH

PARTS = {"Kernel": "kernel", "Stan": "stan", "GPU": "gpu", "Slurm": "slurm"}


def examine(part: str) -> Iterator[Finding]:
    """A part that fails, even to be imported, does not keep the others from being examined."""
    try:
        yield from import_module(f"{__name__}.{PARTS[part]}").examine()
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "torch":
            yield Finding("note", NO_TORCH)
            return
        yield Finding(
            "problem",
            f"The check stopped with {type(error).__name__}: {str(error).strip()[:500]}",
            "If a library is at fault, install misrecall again in a new environment.",
        )
