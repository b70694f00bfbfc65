"""Dong, Fig. 4.7: tuning to many items."""

import xarray as xr
from matplotlib.figure import Figure

from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.capacity.panels import MODELS
from misrecall.plotting.grids import canvas, heatmap

TITLE = "Fig. 4.7: tuning to many items"
CAPTION = (
    "Fig. 4.7: each unit's tuning to a single item in each slot, during decoding. A "
    "participation ratio of 1 means equal tuning to all slots, and 0.1 to just one."
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("capacity/capacity6.nc")}


def draw(data: xr.Dataset) -> Figure:
    figure, grid = canvas(2, 2)
    figure.set_figwidth(10)
    for (above, below), name in zip(grid.T, MODELS, strict=True):
        own = part(data, name)
        above.plot(own["participation"], ".", color=MODELS[name], markersize=4)
        above.set(ylabel="Participation ratio", ylim=(0, 1.02), title=f"{name.capitalize()} loss")
        heatmap(
            below,
            own["vector_strength"].transpose("item", "unit"),
            "Vector strength",
            vmin=0,
            vmax=1,
        )
        below.set(xlabel="Unit", ylabel="Slot")
        above.sharex(below)
    return figure
