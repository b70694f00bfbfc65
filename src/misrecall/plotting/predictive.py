"""The figure of `misrecall fit`: observed errors, and those that the model predicts."""

import math
import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from misrecall.plotting import panels
from misrecall.plotting.style import COLOURS, PALETTE

MOST_GROUPS = 24
CAPTION = (
    "Errors about the target, and about the non-targets, where swaps show as a peak at zero. Bars "
    "are the trials. The line and band are the mean and central 95% of 100 experiments simulated "
    "from the fitted model, on the same stimuli."
)


def draw(data: xr.Dataset) -> Figure:
    """`data` comes from `predictive_check`."""
    shown = min(data.sizes["group"], MOST_GROUPS)
    across = 1 if shown == 1 else 2
    figure = Figure(figsize=(6.5 * across, 0.6 + 2.1 * math.ceil(shown / across)))
    grid = figure.add_gridspec(math.ceil(shown / across), 2 * across)
    edges = np.linspace(-np.pi, np.pi, data.sizes["error"] + 1)
    for index, (group, side) in enumerate(np.ndindex(shown, 2)):
        own = data.isel(group=group, about=side)
        name = textwrap.shorten(own["group"].item(), 45, placeholder="…")
        if own["observed"].isnull().all():
            panels.draw_missing(figure, grid[index], name, "No non-targets.")
            continue
        axes = figure.add_subplot(grid[index], title=name)
        bars = axes.stairs(own["observed"], edges, fill=True, color=COLOURS["observed"], alpha=0.35)
        band = axes.fill_between(
            own["error"], own["lower"], own["upper"], color=PALETTE[0], alpha=0.3, lw=0
        )
        (line,) = axes.plot(own["error"], own["predicted"], color=PALETTE[0], linewidth=1)
        panels.error_axis(axes, own["about"].item(), int(data.attrs.get("period_degrees", 360)))
    more = (
        f"The first {shown} of {data.sizes['group']} groups"
        if shown < data.sizes["group"]
        else None
    )
    labels = [f"trials ({data.attrs['source']})", "model (simulated), with 95% band"]
    handles: list[Any] = [bars, (band, line)]
    figure.legend(handles, labels, loc="outside upper right", ncols=2, title=more)
    return figure
