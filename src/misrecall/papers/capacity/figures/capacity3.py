"""Dong, Fig. 4.2: each unit's input and rate."""

import xarray as xr
from matplotlib.figure import Figure

from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.capacity.panels import MODELS, simulated
from misrecall.papers.capacity.seeds import one_seed
from misrecall.plotting.grids import canvas
from misrecall.plotting.style import PALETTE

TITLE = "Fig. 4.2: each unit's input and rate"
CAPTION = (
    "Fig. 4.2: each unit's mean and SD at set size 5. Recurrent input and rates are those of "
    "the delay, in bins of 0.1 s."
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("capacity/capacity3.nc"), "seed": results.seed}


def gather(data: xr.Dataset, seed: int) -> xr.Dataset:
    return one_seed(data, seed)


def draw(data: xr.Dataset) -> Figure:
    figure, grid = canvas(2, 3, simulated(data))
    labels = {"external": "external input", "recurrent": "recurrent input", "rate": "rate (Hz)"}
    for row, name in zip(grid, MODELS, strict=True):
        for axes, (quantity, label) in zip(row, labels.items(), strict=True):
            values = part(data, name).sel(quantity=quantity)
            for sign, kind, marker, colour in [
                (1, "excitatory", "^", PALETTE[1]),
                (-1, "inhibitory", "o", PALETTE[0]),
            ]:
                some = values.isel(unit=values["sign"] == sign)
                axes.scatter(some["mean"], some["sd"], s=9, marker=marker, color=colour, label=kind)
            axes.set(xlabel=f"Mean {label}", ylabel="SD")
        row[0].set_title(f"{name.capitalize()} loss")
    grid[0, 0].legend(fontsize=7)
    return figure
