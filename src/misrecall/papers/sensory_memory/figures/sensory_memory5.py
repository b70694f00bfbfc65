"""Yang et al., Fig. 5: drift and diffusion."""

import xarray as xr
from matplotlib.figure import Figure

from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.sensory_memory.ring_panels import (
    LINEARISED,
    by_orientation,
)
from misrecall.plotting.grids import canvas, lines

TITLE = "Fig. 5: drift and diffusion"
CAPTION = (
    "The loop reduced to drift and diffusion, at three heterogeneities. Errors are at 4 s. "
    f"{LINEARISED}"
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("sensory_memory/sensory_memory5.nc")}


def draw(data: xr.Dataset) -> Figure:
    figure, grid = canvas(2, 4)
    manifold = part(data, "manifold")["manifold"]
    grid[0, 0].scatter(
        *manifold.T,
        c=manifold["stimulus"],
        cmap="hsv",
        s=14,
        edgecolors="0.4",
        linewidths=0.3,
    )
    grid[0, 0].set(xlabel="PC 1 (Hz)", ylabel="PC 2 (Hz)", aspect="equal", title="Memory states")
    lines(grid[1, 0], part(data, "paths")["paths"], "trial", colours=["0.4"] * 99, linewidth=0.7)
    grid[1, 0].set(xlabel="Time (s)", ylabel="Orientation (°)", title="Reduced model, from 22.5°")
    names = ("drift", "noise", "spacing", "potential", "bias", "sd")
    for axes, name in zip(grid[:, 1:].flat, names, strict=True):
        by_orientation(
            axes, part(data, "profile"), name, "alpha", "α = {:g}" if name == "drift" else ""
        )
    return figure
