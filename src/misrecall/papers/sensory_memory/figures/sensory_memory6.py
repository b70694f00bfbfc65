"""Yang et al., Fig. 6: the connections between the modules."""

import xarray as xr
from matplotlib.figure import Figure

from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.sensory_memory.ring_panels import (
    LINEARISED,
    by_orientation,
    parameter_map,
)
from misrecall.plotting.grids import canvas

TITLE = "Fig. 6: the connections between the modules"
CAPTION = (
    "The connections between the modules. Curves of errors are at 4 s, and maps at 1 s. "
    f"{LINEARISED}"
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("sensory_memory/sensory_memory6.nc")}


def draw(data: xr.Dataset) -> Figure:
    figure, grid = canvas(3, 4)
    for row, path in zip(grid, ("feedforward", "feedback"), strict=False):
        for axes, name in zip(row, ("potential", "bias", "noise", "sd"), strict=True):
            by_orientation(
                axes, part(data, path), name, "strength", "{:g}" if name == "bias" else ""
            )
        row[0].set_title(f"{path.capitalize()} strength")
    maps = [("both", "bias"), ("both", "sd_index"), ("uneven", "depth"), ("uneven", "noise_index")]
    for axes, (sweep, name) in zip(grid[2], maps, strict=True):
        parameter_map(axes, part(data, sweep), name)
    return figure
