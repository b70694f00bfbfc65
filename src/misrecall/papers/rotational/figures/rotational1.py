"""Ritter & Chadwick, Fig. 1: three kinds of linear memory."""

import xarray as xr
from matplotlib.figure import Figure

from misrecall.jobs.results import Reads, Results
from misrecall.papers.rotational.panels import EXACT, by_kind, draw_modes, logarithmic
from misrecall.plotting.grids import canvas

TITLE = "Fig. 1: three kinds of linear memory"
CAPTION = (
    "Three kinds of linear network hold one of two stimuli against noise. Above: the signal in "
    "each of ten modes. Below: SNR, with the ideal observer's dashed, and energy. Time has "
    "no unit."
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("rotational/rotational1.nc")}


def draw(data: xr.Dataset) -> Figure:
    figure, (above, below) = canvas(2, 3, EXACT)
    for axes, kind in zip(above, data["kind"].to_numpy(), strict=True):
        draw_modes(axes, data["response"].sel(kind=kind), kind)
    for axes, name, x, y in zip(
        below,
        ("course", "snr", "energy"),
        ("Time", "Neurons", "Neurons"),
        ("SNR", "SNR at time 10", "Energy"),
        strict=True,
    ):
        by_kind(axes, data[name], name == "snr", marker="" if name == "course" else "o")
        axes.set(xlabel=x, ylabel=y)
    for axes in below[:2]:
        axes.axhline(data["ideal"], color="0.5", linestyle="--", linewidth=0.8)
    logarithmic(below[2], "y")
    return figure
