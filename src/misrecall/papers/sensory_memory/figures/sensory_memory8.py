"""Yang et al., Fig. 8: a memory module by itself."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.sensory_memory.ring_panels import (
    LABELS,
    PAIR,
    SEEDS,
    TRIALS,
    errors_over_time,
    mark_seeds,
    parameter_map,
    tuning,
)
from misrecall.papers.sensory_memory.stored import newer_part
from misrecall.plotting.grids import canvas

TITLE = "Fig. 8: a memory module by itself"
CAPTION = (
    "A memory module with uneven connections and no sensory module. Maps are at 1 s. Right: how "
    f"much α or β alone it takes to make one module drift, and two. {TRIALS} {SEEDS}"
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("sensory_memory/sensory_memory8.nc")}


def draw(data: xr.Dataset) -> Figure:
    figure, grid = canvas(2, 4)
    for time, (row, name) in enumerate(zip(grid, ("bias", "sd_index"), strict=True)):
        tuning(row[0], part(data, "tuning")["tuning"][time, 0], ("Cue end", "4 s later")[time])
        parameter_map(row[1], part(data, "map"), name)
    errors = part(data, "errors")
    errors_over_time(grid[:, 2], errors, f"α = {errors['alpha']:g}, β = {errors['beta']:g}")
    mark_seeds(grid[:, 2], newer_part(data, "seeds"))
    maps = {"two modules": newer_part(data, "two"), "one module": part(data, "map")}
    _speeds(grid[0, 3], maps, "alpha", "beta")
    _speeds(grid[1, 3], maps, "beta", "alpha")
    return figure


def _speeds(axes: Axes, maps: dict[str, xr.Dataset], varied: str, absent: str) -> None:
    for (label, grid), colour in zip(maps.items(), PAIR, strict=True):
        drift = grid["drift"].isel({absent: 0, varied: slice(1, None)})
        axes.semilogx(drift[varied], abs(drift), "o-", color=colour, markersize=3, label=label)
    axes.set(xlabel=LABELS[varied], ylabel="Speed of drift at 22.5° (°/s)", ylim=(0, None))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.legend(fontsize=7)
