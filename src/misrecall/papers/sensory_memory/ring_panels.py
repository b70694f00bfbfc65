"""Panels that the figures of Yang et al. share."""

from typing import Any

import xarray as xr
from matplotlib.axes import Axes

from misrecall.plotting.grids import heatmap, lines
from misrecall.plotting.style import PALETTE

PAIR = ["0.2", PALETTE[3]]
TRIALS = "Bands are standard errors over noisy trials."
SEEDS = "Crosses are the fresh trials of each seed, on which the claims are judged."
LINEARISED = "Biases are noise-free, and SDs are to first order in the noise."
LABELS = {
    "bias": "Bias (°)",
    "sd": "SD (°)",
    "potential": "Potential (°²/s)",
    "drift": "Drift (°/s)",
    "noise": "Noise coefficient (°/√s)",
    "spacing": "‖s′‖ (Hz/°)",
    "depth": "Potential depth (°²/s)",
    "noise_index": "Noise index",
    "sd_index": "SD index",
    "alpha": "α",
    "beta": "β",
    "feedforward": "Feedforward strength",
    "feedback": "Feedback strength",
}


def by_orientation(
    axes: Axes, data: xr.Dataset, name: str, over: str, label: str = "", **style: Any
) -> None:
    lines(axes, data[name], over, label, data.get(f"{name}_se"), **style)
    orientation_axis(axes, LABELS[name])


def orientation_axis(axes: Axes, ylabel: str, end: int = 90) -> None:
    axes.set(xlabel="Orientation (°)", ylabel=ylabel, xticks=range(0, end + 1, 45), xlim=(0, end))


def errors_over_time(row: Any, data: xr.Dataset, title: str) -> None:
    by_orientation(row[0], data, "bias", "time", "{:g} s")
    by_orientation(row[1], data, "sd", "time")
    row[0].set_title(title)


def mark_seeds(row: Any, seeds: xr.Dataset) -> None:
    """Adds each seed's bias at 22.5°, and its SDs at 0° and 45°, to `errors_over_time`."""
    for axes, name, targets in zip(row, ("bias", "sd"), ([22.5], [0, 45]), strict=False):
        points = seeds[name].sel(target=targets).to_dataframe().reset_index()
        axes.plot(points["target"], points[name], "kx", markersize=4, mew=0.7, clip_on=False)


def tuning(axes: Axes, curves: xr.DataArray, title: str) -> None:
    """Of (stimulus, unit)."""
    lines(axes, curves, str(curves.dims[1]), colours="hsv", linewidth=1)
    orientation_axis(axes, "Rate (Hz)", 180)
    axes.set_title(title)


def parameter_map(axes: Axes, data: xr.Dataset, name: str, title: str = "") -> None:
    heatmap(axes, data[name], "Bias at 22.5° (°)" if name == "bias" else LABELS[name], signed=True)
    y, x = data[name].dims
    axes.set(xlabel=LABELS[str(x)], ylabel=LABELS[str(y)], title=title)
