"""Ritter & Chadwick, Fig. 4: a ring of stimuli."""

import xarray as xr
from matplotlib.figure import Figure

from misrecall.jobs.results import Reads, Results
from misrecall.papers.rotational.panels import EXACT, draw_matrix
from misrecall.plotting.grids import canvas, heatmap, lines
from misrecall.plotting.style import PALETTE

TITLE = "Fig. 4: a ring of stimuli"
CAPTION = (
    "Four neurons optimised for eight stimuli on a ring: tuning, the two planes that the "
    "responses turn in, and the similarity of patterns over time and between stimuli."
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("rotational/rotational4.nc")}


def draw(data: xr.Dataset) -> Figure:
    figure, (above, below) = canvas(2, 4, EXACT)
    for axes, time in zip(above, (0, 50), strict=False):
        lines(axes, data["response"].sel(time=time), "unit", colours=PALETTE, marker=".")
        axes.set(
            xlabel="Stimulus (°)", ylabel="Mean response", title=f"Four neurons at time {time}"
        )
    draw_matrix(above[2], data["modes"], "Weights, plane by plane")
    heatmap(above[3], data["similarity"], "Pattern similarity", signed=True)
    above[3].set(xlabel="Time", ylabel="Time")
    for axes, modes, title in zip(below, ([0, 1], [2, 3]), ("cosine", "sine"), strict=False):
        for stimulus, path in zip(
            data["stimulus"].to_numpy(), data["in_planes"][:, modes].T, strict=True
        ):
            axes.plot(*path, color=PALETTE[int(stimulus // 45)], linewidth=1)
        axes.set(xlabel="Axis 1", ylabel="Axis 2", title=f"The {title}'s plane, 8 stimuli")
    for axes, moment in zip(below[2:], data["moment"].to_numpy()[[0, -1]], strict=True):
        heatmap(axes, data["distance"].sel(moment=moment), "SNR")
        axes.set(xlabel="Stimulus (°)", ylabel="Stimulus (°)", title=f"Time {moment:g}")
    return figure
