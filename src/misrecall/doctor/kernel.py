"""Whether the C++ time loop was built, and computes what plain torch does."""

import sys
from collections.abc import Iterator

import torch

from misrecall.doctor import steps
from misrecall.doctor.findings import Finding
from misrecall.networks.diffusion import dynamics, kernel

CURE = "Install a C++ compiler (GCC or Clang), and install misrecall again on this computer."


def examine() -> Iterator[Finding]:
    if sys.platform == "win32":
        text = "There is none for Windows, so a CPU trains several times slower."
        yield Finding("note", text, "To have it, install misrecall under WSL.")
        return
    if not kernel.variants():
        yield Finding("problem", "It was not built, so a CPU trains several times slower.", CURE)
        return
    variant, cpu = kernel.variants()[0], torch.device("cpu")
    difference = steps.difference(variant)
    text = f"A training step on {variant} differs from plain torch's by {difference:.0e}"
    if difference < steps.TOLERANCE:
        seconds = steps.seconds(steps.FAST, dynamics.implementation(variant), cpu)
        yield Finding("ok", f"{text}, and takes {1000 * seconds:.0f} ms by the fast recipe.")
    else:
        yield Finding("problem", f"{text}. Do not train with it.", CURE)
