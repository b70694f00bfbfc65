"""The one figure that none of the papers has."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from misrecall.analysis.code_changes import REVERSED
from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.plotting.grids import canvas
from misrecall.plotting.style import PALETTE

TITLE = "Rotation, drift, swaps and guesses in every source"
CAPTION = (
    "The same analyses on every source that they apply to. Above, by TDR: a code rotates if it "
    "turns past the dashed line, which no attractor or feedforward chain does; drift is the "
    "stimuli's movement round their ring, and is a lower bound. Below: the mixture, by maximum "
    "likelihood. Bars are 95% intervals."
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("across/across.nc")}


def draw(data: xr.Dataset) -> Figure:
    figure, ((turning, moving), fits) = canvas(
        2, 2, "Black is recorded, and the rest is simulated", 3.3
    )
    figure.set_figwidth(10.5)
    codes, mixtures = part(data, "code"), part(data, "mixture")
    rows = -np.arange(codes.sizes["source"])
    colours = [(0, 0, 0) if recorded else PALETTE[0] for recorded in codes["recorded"].to_numpy()]
    turning.scatter(codes["least"], rows, c=colours)
    turning.axvline(REVERSED, color="0.5", linestyle="--", linewidth=0.8)
    turning.set(
        xlabel="Least cosine between the codes of two times",
        xlim=(-1.05, 1.05),
        title="Does the code rotate?",
    )
    moving.hlines(rows, codes["lower"], codes["upper"], colours)
    moving.scatter(codes["drift"], rows, c=colours)
    moving.set(
        xlabel="Drift over the delay (degrees of the full circle)", title="Do memories drift?"
    )
    turning.set_yticks(rows, codes["source"].to_numpy())
    moving.set_yticks(rows, [])
    for axes in (turning, moving):
        axes.grid(axis="y", color="0.92")
        axes.set_axisbelow(True)

    for axes, name, title in zip(
        fits, ("p_swap", "p_guess"), ("Does it swap?", "Does it guess?"), strict=True
    ):
        for index, source in enumerate(mixtures["source"].to_numpy()):
            own = mixtures.sel(source=source)
            colour, at = "k" if own["recorded"] else PALETTE[index], own["set_size"] + 0.05 * index
            estimate, lower, upper = own[name].T
            axes.vlines(at, lower, upper, colour)
            axes.plot(
                at, estimate, color=colour, marker="os^D"[index % 4], markersize=4, label=source
            )
        axes.set(xlabel="Set size", ylabel=f"P({name[2:]})", title=title, xticks=own["set_size"])
    fits[0].legend(fontsize=7)
    return figure
