"""Radmard et al.'s Fig. 14: the network's distance from the ideal observer, over all cues."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from misrecall.jobs.results import Reads, Results
from misrecall.plotting.style import COLOURS

TITLE = "Fig. 14: the distance from the ideal observer"
CAPTION = (
    "A: the Kolmogorov-Smirnov statistic between the network's responses (simulated, 2,000 a cell) "
    "and the ideal observer's posterior. A perfect sampler would give about 0.02. B: cumulative "
    "distributions in the best cell, the median, the 90th percentile and the worst. The dashed "
    "line marks the largest gap. Positions are in SDs of the prior."
)
QUANTILES = (0, 0.5, 0.9, 1)


def reads(results: Results) -> Reads:
    return {"grid_match": results.one_seed("grid_match", ["cue_combination"])}


def gather(grid_match: xr.Dataset) -> xr.Dataset:
    match = grid_match.squeeze("network", drop=True)
    cells = match[["cdf", "ks", "ks_position"]].stack(example=("auditory", "visual")).sortby("ks")
    chosen = cells.isel(example=[round(q * (cells.sizes["example"] - 1)) for q in QUANTILES])
    chosen = chosen.reset_index("example").reset_coords(["auditory", "visual"])
    examples = {f"example_{name}": values for name, values in chosen.items()}
    return match[["ks"]].assign(examples).assign(median_ks=match["ks"].median())


def draw(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(11, 4.8))
    grid = figure.add_gridspec(2, 3, width_ratios=[2, 1, 1])
    overview = figure.add_subplot(grid[:, 0])
    mesh = overview.pcolormesh(data["visual"], data["auditory"], data["ks"], vmin=0)
    figure.colorbar(mesh, label="Kolmogorov-Smirnov statistic")
    overview.set(xlabel="Position of the sight", ylabel="Position of the sound")
    overview.set_title(f"A   Network (simulated): median {data['median_ks']:.3f}")
    for index in range(len(QUANTILES)):
        cell = data.isel(example=index)
        place = cell["example_visual"].item(), cell["example_auditory"].item()
        box = {"boxstyle": "circle,pad=0.15", "facecolor": "white"}
        overview.text(*place, str(index + 1), ha="center", va="center", bbox=box)
        axes = figure.add_subplot(grid[index // 2, 1 + index % 2])
        ideal, network = cell["example_cdf"].transpose("who", ...)
        axes.plot(cell["edge"], ideal, "k", linewidth=1, label="ideal")
        axes.plot(cell["edge"], network, color=COLOURS["network"], label="network")
        axes.axvline(cell["example_ks_position"].item(), color="0.5", linestyle="--", linewidth=1)
        centre = np.interp(0.5, ideal, cell["edge"])
        axes.set(
            xlim=(centre - 2, centre + 2), xlabel="Source of the sound", ylabel="Cumulative share"
        )
        axes.set_title(f"B   Cell {index + 1}: {cell['example_ks']:.3f}")
    axes.legend(loc="upper left")
    return figure
