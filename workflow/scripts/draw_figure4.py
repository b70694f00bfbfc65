"""Draws Fig. 4."""

from typing import Any

import jobs

from misrecall.figures.figure4 import draw_figure4, figure4_data
from misrecall.figures.style import save_figure


def main(job: Any) -> None:
    data = figure4_data(jobs.load_runs(job.input.planes), jobs.monkey_planes(job.input.monkey))
    data.attrs["unconverged"] = int(job.params.unconverged)
    save_figure(draw_figure4, data, job.output[0].removesuffix(".nc"), job.params.dpi)


jobs.run(main, globals())
