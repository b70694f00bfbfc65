"""Dong, Fig. 4.7: tuning to many items."""

import xarray as xr
from matplotlib.figure import Figure

from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.capacity.panels import MODELS, simulated
from misrecall.papers.capacity.seeds import one_seed
from misrecall.plotting.grids import canvas, heatmap

TITLE = "Fig. 4.7: tuning to many items"
CAPTION = (
    "Fig. 4.7: each unit's tuning to a single item in each slot, during decoding. A "
    "participation ratio of 1 means equal tuning to all slots, and 0.1 to just one. Noise gives "
    "a high ratio too, so the top row counts the slots whose tuning beats 99 shuffles."
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("capacity/capacity6.nc"), "seed": results.seed}


def gather(data: xr.Dataset, seed: int) -> xr.Dataset:
    return one_seed(data, seed)


def draw(data: xr.Dataset) -> Figure:
    figure, grid = canvas(3, 2, simulated(data), height=2.1)
    figure.set_figwidth(10)
    for (counts, above, below), name in zip(grid.T, MODELS, strict=True):
        network = part(data, name)
        counts.plot(network["slots"], ".", color=MODELS[name], markersize=4)
        counts.set(ylabel="Slots tuned to", ylim=(-0.5, 10.5), title=f"{name.capitalize()} loss")
        above.plot(network["participation"], ".", color=MODELS[name], markersize=4)
        above.set(ylabel="Participation ratio", ylim=(0, 1.02))
        heatmap(
            below,
            network["vector_strength"].transpose("item", "unit"),
            "Vector strength",
            vmin=0,
            vmax=1,
        )
        below.set(xlabel="Unit", ylabel="Slot")
        above.sharex(below)
        counts.sharex(below)
    return figure
