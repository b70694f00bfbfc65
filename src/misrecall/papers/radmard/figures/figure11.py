"""Radmard et al.'s Fig. 11: how the third component of Fig. 5C depends on the fixed colour."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from misrecall.jobs.results import Reads, Results
from misrecall.jobs.runs import warn_if_missed

TITLE = "Fig. 11: the third component, by the fixed colour"
CAPTION = (
    "The absolute cosine between the third principal components of final activity (simulated), for "
    "each pair of fixed colours, averaged over pairs of different layouts."
)


def reads(results: Results) -> Reads:
    return {
        "ring_geometry": results.one_seed("ring_geometry", ["feature_frequent_swap"]),
        "targets": results.targets(["feature_frequent_swap"]),
    }


def gather(ring_geometry: xr.Dataset, targets: list[str]) -> xr.Dataset:
    layouts = ["network", "distance", "rotation", "other_distance", "other_rotation"]
    data = ring_geometry[["normal_cosine"]].mean(layouts)
    return warn_if_missed(data, targets)


def draw(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(5.2, 4.4))
    axes, degrees = figure.add_subplot(), np.degrees(data["fixed_colour"].to_numpy())
    mesh = axes.pcolormesh(degrees, degrees, data["normal_cosine"], vmin=0, vmax=1)
    figure.colorbar(mesh, label="Mean |cosine| between third components")
    axes.set(xticks=degrees, yticks=degrees, aspect="equal", title="Frequent swaps (simulated)")
    axes.set(xlabel="One fixed colour (degrees)", ylabel="The other fixed colour (degrees)")
    return figure
