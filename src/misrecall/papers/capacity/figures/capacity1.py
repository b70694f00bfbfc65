"""Dong, Figs. 3.6 and 3.7: errors by size, noise and time constant."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from misrecall.jobs.results import Reads, Results
from misrecall.papers.capacity.panels import BANDS, ERROR, MODELS, RATE, curves
from misrecall.papers.capacity.seeds import require_seeds
from misrecall.plotting.grids import canvas
from misrecall.plotting.style import PALETTE

TITLE = "Figs. 3.6 and 3.7: errors by size, noise and time constant"
CAPTION = (
    f"The thesis's Figs. 3.6 and 3.7, and the three losses. {BANDS} The similarity loss has one "
    "seed. The dashed line is chance."
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("capacity/capacity1.nc")}


def draw(data: xr.Dataset) -> Figure:
    require_seeds(data)
    sized = data.isel(network=data["network"].str.startswith("n"))
    sizes = np.unique(sized["neurons"])
    figure, (above, below) = canvas(2, max(3, len(sizes)), height=3.1)
    for axes, size in zip(above, sizes, strict=False):
        at_size = sized.isel(network=sized["neurons"] == size)
        curves(
            axes, at_size["mean_error"], [f"noise {noise:g}" for noise in at_size["noise"].values]
        )
        axes.set_title(f"{size} neurons")

    timed = data.isel(network=data["network"].str.startswith("tau"))
    ends = zip(timed["fastest"].values, timed["slowest"].values, strict=True)
    ranges = [f"τ {least:g}–{most:g} s" for least, most in ends]
    for axes, name in zip(below, ("mean_error", "rate"), strict=False):
        curves(axes, timed[name], ranges)
        axes.set_title(f"Time constants, noise {timed['noise'][0]:g}")
    below[1].set(ylabel=RATE, ylim=(0, None))

    losses = data.sel(network=[*MODELS, "similarity"])
    facts = zip(*(losses[name].values for name in ("network", "neurons", "noise")), strict=True)
    described = [f"{name}: {size} neurons, noise {noise:g}" for name, size, noise in facts]
    curves(below[2], losses["mean_error"], described, [*MODELS.values(), PALETTE[2]])
    below[2].set_title("Losses")

    for axes in (*above[: len(sizes)], below[0], below[2]):
        axes.axhline(np.pi / 2, color="0.6", linestyle="--", linewidth=0.8)
        axes.set(ylabel=ERROR, ylim=(0, 2.15), yticks=[0, 0.5, 1, 1.5])
        axes.legend(fontsize=7, loc="upper left")
    for axes in (*above[len(sizes) :], *below[3:]):
        axes.set_axis_off()
    return figure
