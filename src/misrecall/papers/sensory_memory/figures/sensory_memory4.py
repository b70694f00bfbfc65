"""Yang et al., Fig. 4: the two modules in a loop."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.sensory_memory.ring_panels import (
    SEEDS,
    by_orientation,
    errors_over_time,
    mark_seeds,
    orientation_axis,
    tuning,
)
from misrecall.papers.sensory_memory.stored import newer_part
from misrecall.plotting.grids import canvas, lines, missing
from misrecall.plotting.style import PALETTE

TITLE = "Fig. 4: the two modules in a loop"
CAPTION = (
    "The two modules in a loop. Above: tuning. Middle: errors and Fisher information during "
    "the delay. Below: people's errors under 45° at set size 1, pooled, on a larger scale. "
    f"Bands are standard errors over trials. {SEEDS}"
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("sensory_memory/sensory_memory4.nc")}


def draw(data: xr.Dataset) -> Figure:
    figure, grid = canvas(3, 4, "Simulated, except for the people")
    for axes, (time, module) in zip(grid[0], np.ndindex(2, 2), strict=True):
        curves = part(data, "tuning").isel(time=time, module=module)
        tuning(
            axes,
            curves["tuning"],
            f"{curves['module'].item().capitalize()}, {('cue end', '4 s later')[time]}",
        )
    errors_over_time(grid[1], part(data, "errors"), "Two modules (dots: noise-free)")
    mark_seeds(grid[1], newer_part(data, "seeds"))
    lines(grid[1, 0], part(data, "free")["free"], "time", linestyle="", marker=".", markersize=4)
    lines(grid[1, 2], part(data, "information")["information"], "time")
    orientation_axis(grid[1, 2], "Fisher information (1/°²)", 180)
    if "people_bias" in data:
        people = part(data, "people").expand_dims(who=["people"])
        for axes, name in zip(grid[2], ("bias", "sd"), strict=False):
            by_orientation(
                axes, people, name, "who", colours=[PALETTE[3]], marker="o", markersize=3
            )
        grid[2, 0].set_title("People (van den Berg et al. 2012)")
    else:
        missing(grid[2, 0], "People need the table of\nvan den Berg et al. in data_folder.")
        grid[2, 1].set_axis_off()
    for axes in (grid[1, 3], *grid[2, 2:]):
        axes.set_axis_off()
    return figure
