"""Ritter & Chadwick, Fig. 4: a ring of stimuli."""

import xarray as xr
from matplotlib.figure import Figure

from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.rotational.panels import EXACT, draw_matrix
from misrecall.papers.rotational.stored import require_current
from misrecall.plotting.grids import canvas, heatmap, lines
from misrecall.plotting.style import PALETTE

TITLE = "Fig. 4: a ring of stimuli"
CAPTION = (
    "Four neurons optimised for eight stimuli on a ring, from the paper's start: the two planes "
    "that the responses turn in, each neuron's tuning, and the similarity of patterns over time "
    "and between stimuli."
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("rotational/rotational4.nc")}


def draw(data: xr.Dataset) -> Figure:
    require_current(data, "rotational_ring")
    figure, (above, below) = canvas(2, 4, EXACT)
    ring = part(data, "descent").isel(start=0)
    draw_matrix(above[0], ring["modes"], "C: weights, plane by plane")
    for axes, modes, title in zip(above[1:], ([0, 1], [2, 3]), ("cosine", "sine"), strict=False):
        for path, colour in zip(ring["in_planes"][:, modes].T, PALETTE, strict=False):
            axes.plot(*path, color=colour, linewidth=1)
        axes.set(xlabel="Axis 1", ylabel="Axis 2", title=f"D: the {title}'s plane, 8 stimuli")
    heatmap(above[3], ring["similarity"], "Cosine", signed=True)
    above[3].set(xlabel="Time", ylabel="Time", title="F: pattern similarity")
    for tuning, distances, time in zip(below[:2], below[2:], (0, 50), strict=True):
        lines(tuning, ring["response"].sel(time=time), "unit", colours=PALETTE, marker=".")
        tuning.set(
            xlabel="Stimulus (°)", ylabel="Mean response", title=f"E: four neurons at time {time}"
        )
        heatmap(distances, ring["distance"].sel(time=time), "SNR")
        distances.set(xlabel="Stimulus (°)", ylabel="Stimulus (°)", title=f"G: time {time}")
    return figure
