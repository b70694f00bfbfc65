"""Yang et al., Fig. 3: each module alone."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.sensory_memory.ring_panels import (
    tuning,
)
from misrecall.papers.sensory_memory.stored import newer_part
from misrecall.plotting.grids import canvas, lines

TITLE = "Fig. 3: each module alone"
CAPTION = (
    "Each module by itself, with α = 0.07. Without noise: connections onto twelve units, their "
    "tuning, all units' preferences and widths, and the responses to 50 orientations. Right, with "
    "noise: the mean error of the cue decoded 4 s into the delay. The dashed line is chance."
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("sensory_memory/sensory_memory3.nc")}


def draw(data: xr.Dataset) -> Figure:
    figure, grid = canvas(2, 6)
    reach = max(6, 0.65 * np.ptp(part(data, "alone")["width"].sel(module="sensory").to_numpy()))
    for row, module in zip(grid, ("sensory", "memory"), strict=True):
        alone = part(data, "alone").sel(module=module)
        lines(row[0], alone["weights"], "example", colours="hsv", linewidth=1)
        row[0].set(
            xlabel="Presynaptic label (°)",
            ylabel="Connection J",
            title=f"{module.capitalize()} module alone",
        )
        tuning(row[1], alone["curves"], "During the cue" if module == "sensory" else "In the delay")
        row[2].hist(alone["preferred"], np.linspace(0, 180, 13) - 0.3, color="0.5", rwidth=0.9)
        row[2].set(xlabel="Preferred orientation (°)", ylabel="Units", xticks=range(0, 181, 45))
        row[3].plot(alone["unit"], alone["width"], color="0.2")
        row[3].set(xlabel="Unit's label (°)", ylabel="Tuning width (°)", xticks=range(0, 181, 45))
        row[3].set_ylim(alone["width"].mean() - reach, alone["width"].mean() + reach)
        row[4].scatter(
            *alone["manifold"].T,
            c=alone["stimulus"],
            cmap="hsv",
            s=14,
            edgecolors="0.4",
            linewidths=0.3,
        )
        row[4].set(xlabel="PC 1 (Hz)", ylabel="PC 2 (Hz)", aspect="equal")
        error = newer_part(data, "recall")["error"].sel(module=module)
        row[5].bar(error["seed"].astype(str), error, color="0.5", width=0.6)
        row[5].axhline(45, color="0.2", linestyle="--", linewidth=0.8)
        row[5].set(xlabel="Seed", ylabel="Decoding error (°)", ylim=(0, 60))
    return figure
