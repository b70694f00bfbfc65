"""Radmard et al.'s Fig. 15: the noise schedule."""

import xarray as xr
from matplotlib.figure import Figure

from misrecall.jobs.results import Reads, Results
from misrecall.plotting.style import PALETTE

TITLE = "Fig. 15: the noise schedule"
CAPTION = (
    "The variance β of each noising step, which falls linearly through the second delay, and the "
    "SD σ of the process noise that follows from it. Until cue offset, σ stays at its first value."
)


def reads(results: Results) -> Reads:
    return {"schedule": results.dataset("networks/index_swap/schedule.nc")}


def gather(schedule: xr.Dataset) -> xr.Dataset:
    return schedule[["beta", "noise_sd"]]


def draw(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(5.2, 3.2))
    axes = figure.add_subplot()
    axes.plot(data["step"], data["noise_sd"], color=PALETTE[0], label="process noise, SD σ")
    axes.plot(data["step"], data["beta"], "--", color=PALETTE[3], label="noising step, variance β")
    axes.set(xlabel="Step of the second delay (0.05 s each)", ylabel="σ or β", ylim=(0, None))
    axes.legend()
    return figure
