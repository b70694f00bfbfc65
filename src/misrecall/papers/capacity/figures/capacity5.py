"""Dong, Figs. 4.5 and 4.6: normalisation."""

import xarray as xr
from matplotlib.figure import Figure

from misrecall.jobs.results import Reads, Results
from misrecall.papers.capacity.panels import BANDS, MODELS, RATE, curves
from misrecall.papers.capacity.seeds import require_seeds
from misrecall.plotting.grids import canvas

TITLE = "Figs. 4.5 and 4.6: normalisation"
CAPTION = (
    "Figs. 4.5 and 4.6: input and activity by set size, and the response to 100 pairs as a "
    "weighted sum of those to each item. Within the dashed lines, both weights are under 1. "
    f"{BANDS} The pairs are those of every seed."
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("capacity/capacity5.nc")}


def draw(data: xr.Dataset) -> Figure:
    require_seeds(data)
    figure, (row,) = canvas(1, 4, height=2.9)
    for axes, name, label in zip(
        row, ("input", "rate"), ("Mean external input", RATE), strict=False
    ):
        curves(axes, data[name], MODELS, MODELS.values())
        axes.set(ylabel=label, ylim=(0, None))
        axes.legend(fontsize=7)
    for axes, (name, colour) in zip(row[2:], MODELS.items(), strict=True):
        weights = data["weights"].sel(network=name).transpose("member", ...)
        axes.scatter(*weights, s=6, color=colour)
        axes.plot([0, 1, 1], [1, 1, 0], "--", color="0.5", linewidth=0.8)
        axes.set(
            xlabel="Weight of item 1", ylabel="Weight of item 2", title=f"{name.capitalize()} loss"
        )
    return figure
