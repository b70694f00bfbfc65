"""What the figures of Dong share."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes

from misrecall.plotting.style import PALETTE

MODELS = {"euclidean": PALETTE[0], "angular": PALETTE[3]}
ERROR, RATE = "Mean absolute error (rad)", "Mean rate (Hz)"
BANDS = "Lines are means over seeds, and bands their range."


def curves(
    axes: Axes, values: xr.DataArray, labels: Iterable[str], colours: Iterable[Any] | None = None
) -> None:
    """Each network's mean over seeds by set size, in a band of their range."""
    if colours is None:
        colours = colormaps["viridis"](np.linspace(0, 0.8, values.sizes["network"]))
    for row, label, colour in zip(values.transpose("network", ...), labels, colours, strict=True):
        sizes = row["set_size"]
        axes.plot(sizes, row.mean("seed"), color=colour, marker=".", label=label)
        axes.fill_between(
            sizes, row.min("seed"), row.max("seed"), color=colour, alpha=0.25, linewidth=0
        )
    axes.set_xlabel("Set size")


def simulated(data: xr.Dataset) -> str:
    """The label of a figure that shows `one_seed`."""
    return f"Simulated, seed {data['shown'].item()}"
