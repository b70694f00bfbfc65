"""Draws the figure that its rule is named after."""

from importlib import import_module
from typing import Any

import jobs

from misrecall import storage
from misrecall.figures.style import save_figure


def main(job: Any) -> None:
    figure = import_module(f"misrecall.figures.{job.rule}")
    inputs = {name: load(name, paths) for name, paths in job.input.items()}
    data = figure.gather(**inputs, **job.params.arguments)
    data.attrs = storage.provenance("simulated", seed=job.params.figure["seed"]) | {
        "caption": figure.CAPTION,
        "unconverged": int(job.params.unconverged),
    }
    save_figure(figure.draw, data, job.output[0].removesuffix(".nc"), job.params.figure["dpi"])


def load(name: str, paths: list[str]) -> Any:
    """Inputs named `all_...` keep their dimension of seeds; the others have just one seed."""
    if name == "monkey":
        return jobs.monkey_planes(paths)
    if name == "schedule":
        return storage.load(paths[0])
    runs = jobs.load_runs(paths)
    return runs if name.startswith("all_") else runs.squeeze("seed", drop=True)


jobs.run(main, globals())
