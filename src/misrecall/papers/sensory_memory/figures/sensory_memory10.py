"""Yang et al., Fig. 10: cutting the feedforward path."""

import xarray as xr
from matplotlib.figure import Figure

from misrecall.jobs.results import Reads, Results
from misrecall.papers.sensory_memory.ring_panels import (
    LINEARISED,
    PAIR,
    by_orientation,
)
from misrecall.plotting.grids import canvas, lines

TITLE = "Fig. 10: cutting the feedforward path"
CAPTION = (
    f"TMS cuts the feedforward path from the dashed line on. Left: errors at 4 s. {LINEARISED}"
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("sensory_memory/sensory_memory10.nc")}


def draw(data: xr.Dataset) -> Figure:
    figure, (row,) = canvas(1, 4)
    by_orientation(row[0], data, "bias", "condition", "{}", colours=PAIR)
    by_orientation(row[1], data, "sd", "condition", colours=PAIR)
    for axes, name, label in zip(
        row[2:], ("course", "width_index"), ("Bias at 18° (°)", "Width index"), strict=True
    ):
        lines(axes, data[name], "condition", colours=PAIR)
        axes.axvline(data["onset"], color="0.6", linestyle="--", linewidth=0.8)
        axes.set(xlabel="Time into the delay (s)", ylabel=label)
    return figure
