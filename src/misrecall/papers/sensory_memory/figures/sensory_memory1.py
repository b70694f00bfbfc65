"""Yang et al., Fig. 1: simple attractor models."""

import xarray as xr
from matplotlib.figure import Figure

from misrecall.jobs.results import Reads, Results
from misrecall.papers.sensory_memory.ring_panels import (
    PAIR,
    TRIALS,
    by_orientation,
    errors_over_time,
)
from misrecall.plotting.grids import canvas

TITLE = "Fig. 1: simple attractor models"
CAPTION = f"One-dimensional attractor models. 0° and 90° are cardinal, and 45° is oblique. {TRIALS}"


def reads(results: Results) -> Reads:
    return {"data": results.dataset("sensory_memory/sensory_memory1.nc")}


def draw(data: xr.Dataset) -> Figure:
    figure, grid = canvas(3, 4, height=2.1)
    for row, model in zip(grid, data["model"].to_numpy(), strict=True):
        for axes, name in zip(row, ("potential", "noise"), strict=False):
            by_orientation(axes, data.sel(model=[model]), name, "model", colours=PAIR)
        errors_over_time(row[2:], data.sel(model=model), "")
        row[0].set_title(model.capitalize())
        row[2].set_ylim(-3.5, 3.5)
        row[0].set_ylim(-30, 2)
        row[1].set_ylim(0, 4.2)
        row[3].set_ylim(0, 7)
    return figure
