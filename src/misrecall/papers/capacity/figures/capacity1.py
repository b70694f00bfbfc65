"""Dong, Figs. 3.6 and 3.7: errors by size, noise and time constant."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from misrecall.jobs.results import Reads, Results
from misrecall.papers.capacity.panels import ERROR, MODELS, RATE
from misrecall.plotting.grids import canvas, lines
from misrecall.plotting.style import PALETTE

TITLE = "Figs. 3.6 and 3.7: errors by size, noise and time constant"
CAPTION = (
    "The thesis's Figs. 3.6 and 3.7, and the three losses. Each curve is one network. Those of "
    "the sweeps are trained for less long, unless the preset is paper. The dashed line is "
    "chance."
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("capacity/capacity1.nc")}


def draw(data: xr.Dataset) -> Figure:
    names = [str(name) for name in data["network"].to_numpy()]
    sized = data.sel(network=[name for name in names if name.startswith("n")])
    sizes = np.unique(sized["neurons"])
    figure, (above, below) = canvas(2, max(3, len(sizes)))
    for axes, size in zip(above, sizes, strict=False):
        own = sized.isel(network=sized["neurons"] == size).swap_dims(network="noise")
        lines(axes, own["mean_error"], "noise", "noise {:g}", marker=".")
        axes.set_title(f"{size} neurons")
    timed = data.sel(network=[name for name in names if name.startswith("tau")])
    ranges = [
        f"τ {a:g}–{b:g} s"
        for a, b in zip(timed["fastest"].values, timed["slowest"].values, strict=True)
    ]
    timed = timed.assign_coords(network=ranges)
    lines(below[0], timed["mean_error"], "network", "{}", marker=".")
    lines(
        below[1],
        timed["rate"],
        "network",
        marker=".",
        colours=[line.get_color() for line in below[0].lines],
    )
    losses = data.sel(network=["euclidean", "angular", "similarity"])
    described = [
        f"{n}, {s} units, {b} batches"
        for n, s, b in zip(
            *(losses[k].values for k in ("network", "neurons", "batches")), strict=True
        )
    ]
    lines(
        below[2],
        losses["mean_error"].assign_coords(network=described),
        "network",
        "{}",
        colours=[*MODELS.values(), PALETTE[2]],
        marker=".",
    )
    for axes in (*above[: len(sizes)], below[0], below[2]):
        axes.axhline(np.pi / 2, color="0.6", linestyle="--", linewidth=0.8)
        axes.set(xlabel="Set size", ylabel=ERROR, ylim=(0, 1.7))
    below[1].set(xlabel="Set size", ylabel=RATE, ylim=(0, None))
    below[0].legend(fontsize=7, loc="upper left", bbox_to_anchor=(0, 0.92))
    for axes in (*above[len(sizes) :], *below[3:]):
        axes.set_axis_off()
    return figure
