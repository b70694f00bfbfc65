"""Draws the errors of the index-cued networks."""

from typing import Any

import jobs

from misrecall.figures.index_behaviour import draw_index_behaviour, index_behaviour_data
from misrecall.figures.style import save_figure


def main(job: Any) -> None:
    data = index_behaviour_data(jobs.load_runs(job.input))
    data.attrs["unconverged"] = int(job.params.unconverged)
    save_figure(draw_index_behaviour, data, job.output[0].removesuffix(".nc"), job.params.dpi)


jobs.run(main, globals())
