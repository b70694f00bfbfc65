"""`misrecall doctor`: a file for each part of an installation, whose `examine` yields findings."""

from collections.abc import Iterator

from misrecall.doctor.findings import Finding
from misrecall.errors import NO_TORCH

PARTS = ("Kernel", "Stan", "GPU", "Slurm")


def examine(part: str) -> Iterator[Finding]:
    """A part that fails, even to be imported, does not keep the others from being examined."""
    try:
        yield from _findings(part)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "torch":
            yield Finding("note", NO_TORCH)
            return
        yield Finding(
            "problem",
            f"The check stopped with {type(error).__name__}: {str(error).strip()[:500]}",
            "If a library is at fault, install misrecall again in a new environment.",
        )


def _findings(part: str) -> Iterator[Finding]:
    if part == "Kernel":
        from misrecall.doctor.kernel import examine
    elif part == "Stan":
        from misrecall.doctor.stan import examine
    elif part == "GPU":
        from misrecall.doctor.gpu import examine
    else:
        from misrecall.doctor.slurm import examine
    return examine()
