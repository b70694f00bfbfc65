"""Draws the figures of one companion paper."""

from importlib import import_module
from pathlib import Path
from typing import Any

from misrecall import storage
from misrecall.jobs import running
from misrecall.plotting.style import save_figure


def main(job: Any) -> None:
    figures = import_module(f"misrecall.figures.companions.{job.params.paper}").FIGURES
    for path in map(Path, job.input):
        draw, caption = figures[path.stem]
        data = storage.load(path).assign_attrs(
            caption=caption, unconverged=int(job.params.unconverged)
        )
        save_figure(draw, data, Path(job.output[0]).with_name(path.stem), job.params.dpi[path.stem])


running.run(main, globals())
