"""Yang et al., Fig. 9: two modules against one."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.sensory_memory.ring_panels import (
    PAIR,
    TRIALS,
    by_orientation,
    parameter_map,
)
from misrecall.plotting.grids import canvas

TITLE = "Fig. 9: two modules against one"
CAPTION = f"Two modules against one: their errors at 4 s, and their reductions. {TRIALS}"


def reads(results: Results) -> Reads:
    return {"data": results.dataset("sensory_memory/sensory_memory9.nc")}


def draw(data: xr.Dataset) -> Figure:
    figure, grid = canvas(3, 4)
    for axes, name in zip(
        grid.flat, ("bias", "sd", "potential", "drift", "spacing", "noise"), strict=False
    ):
        by_orientation(
            axes,
            part(data, "compared"),
            name,
            "network",
            "{}" if name == "bias" else "",
            colours=PAIR,
        )
    for axes in grid[1, 2:]:
        axes.set_axis_off()
    for axes, (sweep, name) in zip(grid[2], np.ndindex(2, 2), strict=True):
        title = ("Two modules", "One module")[sweep]
        parameter_map(
            axes, part(data, ("two", "one")[sweep]), ("depth", "noise_index")[name], title
        )
    return figure
