"""The companion papers' figures. Each module has `FIGURES`: a drawing and a caption by name."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure


def canvas(
    rows: int, columns: int, label: str = "Simulated", height: float = 2.5
) -> tuple[Figure, Any]:
    """A grid of axes, under a label that says where the data came from."""
    figure = Figure(figsize=(max(2.9 * columns, 7), height * rows + 0.3))
    figure.supxlabel(label, x=0.995, ha="right", fontsize=8, color="0.35")
    return figure, figure.subplots(rows, columns, squeeze=False)


def lines(
    axes: Axes,
    values: xr.DataArray,
    over: str,
    label: str = "",
    se: xr.DataArray | None = None,
    colours: Any = "viridis",
    **style: Any,
) -> None:
    """A line for each value of the dimension `over`, named by the format `label`."""
    (x,) = (dim for dim in values.dims if dim != over)
    count = values.sizes[over]
    if isinstance(colours, str):
        colours = colormaps[colours](
            np.linspace(0, 1, count, endpoint=False) * (0.9 if label else 1)
        )
    for index, colour in zip(range(count), colours, strict=False):
        line = values.isel({over: index})
        axes.plot(
            line[x], line, color=colour, label=label.format(values[over][index].item()), **style
        )
        if se is not None:
            reach = se.isel({over: index})
            axes.fill_between(
                line[x], line - reach, line + reach, color=colour, alpha=0.25, linewidth=0
            )
    if label:
        axes.legend(fontsize=7)


def heatmap(
    axes: Axes, values: xr.DataArray, label: str, signed: bool = False, **style: Any
) -> None:
    """The first dimension runs up, and the second across."""
    if signed:
        reach = float(np.abs(values).max()) or 1.0
        style = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach} | style
    y, x = values.dims
    mesh = axes.pcolormesh(values[x], values[y], values, rasterized=True, **style)
    axes.figure.colorbar(mesh, ax=axes, label=label, format="{x:g}")


def missing(axes: Axes, reason: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, reason, ha="center", va="center", color="0.35", fontsize=8)
