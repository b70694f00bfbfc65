"""What the figures of Ritter & Chadwick share."""

from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import SymLogNorm

from misrecall.plotting.grids import heatmap, lines
from misrecall.plotting.style import PALETTE

EXACT = "Models, computed exactly"
KINDS = {
    "attractor": PALETTE[0],
    "feedforward": PALETTE[2],
    "Legendre": PALETTE[4],
    "optimised": PALETTE[3],
}


def logarithmic(axes: Axes, name: str) -> None:
    """With plain labels, since the style shows mathematics as text."""
    axes.set(**{f"{name}scale": "log"})
    getattr(axes, f"{name}axis").set_major_formatter("{x:g}")
    axes.minorticks_off()


def by_kind(axes: Axes, values: xr.DataArray, legend: bool, **style: Any) -> None:
    colours = [KINDS[kind] for kind in values["kind"].to_numpy()]
    lines(axes, values, "kind", "{}" if legend else "", colours=colours, **style)


def draw_modes(axes: Axes, responses: xr.DataArray, kind: str) -> None:
    peaks = abs(responses).max("time")
    lines(axes, responses / peaks.where(peaks > 1e-9), "mode", linewidth=1)
    axes.set(xlabel="Time", ylabel="Each mode, over its peak", title=kind.capitalize())


def draw_matrix(axes: Axes, weights: xr.DataArray, title: str) -> None:
    # A few amplifying weights would hide the rest on an even scale.
    reach = float(abs(weights).max())
    norm = SymLogNorm(min(reach, 0.1), vmin=-reach, vmax=reach)
    heatmap(axes, weights, "Weight", cmap="RdBu_r", norm=norm)
    axes.invert_yaxis()
    axes.set(xlabel="From", ylabel="To", title=title, xticks=[], yticks=[])
