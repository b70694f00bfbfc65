"""Yang et al., Fig. 8: a memory module by itself."""

import xarray as xr
from matplotlib.figure import Figure

from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.sensory_memory.ring_panels import (
    TRIALS,
    errors_over_time,
    parameter_map,
    tuning,
)
from misrecall.plotting.grids import canvas

TITLE = "Fig. 8: a memory module by itself"
CAPTION = (
    f"A memory module with uneven connections and no sensory module. Maps are at 1 s. {TRIALS}"
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("sensory_memory/sensory_memory8.nc")}


def draw(data: xr.Dataset) -> Figure:
    figure, grid = canvas(2, 3)
    for time, (row, name) in enumerate(zip(grid, ("bias", "sd_index"), strict=True)):
        tuning(row[0], part(data, "tuning")["tuning"][time, 0], ("Cue end", "4 s later")[time])
        parameter_map(row[1], part(data, "map"), name)
    own = part(data, "errors")
    errors_over_time(grid[:, 2], own, f"α = {own['alpha']:g}, β = {own['beta']:g}")
    return figure
