"""Draws one figure, and stores the numbers that it shows."""

from importlib import import_module
from pathlib import Path
from typing import Any

import harness

from misrecall import storage
from misrecall.jobs import runs
from misrecall.plotting.style import save_figure


def draw_figure(
    module: str, arguments: dict[str, Any], stem: Path, seed: int, dpi: int, converged: bool
) -> None:
    """A figure without a `gather` shows the one dataset that it reads, as it is."""
    figure = import_module(module)
    if hasattr(figure, "gather"):
        data = figure.gather(**arguments)
        data.attrs = gathered_attrs(data.attrs, seed)
    else:
        (data,) = arguments.values()
    data.attrs |= {
        "title": figure.TITLE,
        "caption": figure.CAPTION,
        "unconverged": int(not converged),
    }
    save_figure(figure.draw, data, stem, dpi)


def gathered_attrs(attrs: dict[str, Any], seed: int) -> dict[str, Any]:
    """Most of `attrs` describe only one of the inputs, so few are kept."""
    # A figure counts as simulated unless it says that all of it is recorded.
    recorded = attrs.get("source") == "recorded"
    kept = storage.provenance("recorded" if recorded else "simulated", seed=seed)
    kept |= {key: value for key, value in attrs.items() if key.endswith("_source")}
    kept["warning"] = attrs.get("warning") or ""
    return kept


if __name__ == "__main__":
    with harness.job() as job:
        draw_figure(
            job.params.part,
            runs.arguments(job.input, job.params.forms) | job.params.given,
            Path(job.output[0]).with_suffix(""),
            converged=job.params.converged,
            **job.params.figure,
        )
