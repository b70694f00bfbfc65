"""The two figures of `misrecall discover`: behaviour side by side, and the network's geometry."""

import numpy as np
import xarray as xr
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from misrecall.figures import panels
from misrecall.figures.style import COLOURS

COMPARISON_CAPTION = (
    "People and network. Left: errors about the target and about the non-target, where swaps show "
    "as a peak at zero. Filled bars are the people and lines are the network (simulated), one for "
    "each seed. Right: the mixture fitted to each, as posterior means with 95% intervals."
)
GEOMETRY_CAPTION = (
    "The network's geometry (simulated). Left and middle: mean nullspace activity of the first "
    "seed on accurate trials, by the cued item and its colour, in three principal components. "
    "Right: the alignment of those two planes, from 0 (perpendicular) to 1 (parallel), with one "
    "line for each seed. Bands are 95% bootstrap intervals over trials."
)
LABELS = {"kappa": "κ", "p_target": "P(target)", "p_swap": "P(swap)", "p_guess": "P(guess)"}


def draw_comparison(data: xr.Dataset) -> Figure:
    """`data` is behaviour stacked over `who`: the people first, then each seed's network."""
    figure = Figure(figsize=(10.5, 4))
    grid = figure.add_gridspec(2, 4, width_ratios=[2.4, 2.4, 1, 1])
    edges = np.linspace(-np.pi, np.pi, data.sizes["error"] + 1)
    people, network = COLOURS["observed"], COLOURS["network"]
    for column, about in enumerate(data["about"].to_numpy()):
        axes = figure.add_subplot(grid[:, column])
        first, *others = data["observed"].sel(about=about).to_numpy()
        bars = axes.stairs(first, edges, fill=True, color=people, alpha=0.35)
        for density in others:
            axes.stairs(density, edges, baseline=None, color=network, linewidth=1.5)
        panels.error_axis(axes, about, int(data.attrs["period_degrees"]))
    figure.legend(
        [bars, Line2D([], [], color=network)],
        ["people", "network (simulated)"],
        loc="outside upper left",
        ncols=2,
    )

    seeds = data.sizes["who"] - 1
    places = [0, *(1 + 0.4 * (np.arange(seeds) - (seeds - 1) / 2) / seeds)]
    for index, (name, label) in enumerate(LABELS.items()):
        axes = figure.add_subplot(grid[index // 2, 2 + index % 2])
        fit, colours = data.sel(parameter=name), [people] + [network] * seeds
        axes.vlines(places, fit["lower"], fit["upper"], colours)
        axes.scatter(places, fit["mean"], c=[*map(to_hex, colours)], s=20)
        axes.set_xticks([0, 1], ["people", "network"])
        axes.set(xlim=(-0.5, 1.5), ylabel=label)
    return figure


def draw_geometry(data: xr.Dataset) -> Figure:
    """`data` comes from `panels.geometry_data`."""
    figure = Figure(figsize=(10.5, 3.8))
    grid = figure.add_gridspec(1, 3)
    for column, moment in enumerate(data["moment"].to_numpy()):
        snapshot = data.sel(moment=moment)
        title = f"Network (simulated)\n{moment}: alignment {snapshot['points_alignment']:.2f}"
        panels.draw_planes(figure, grid[0, column], snapshot["points"], title)
    axes = figure.add_subplot(grid[0, 2])
    panels.draw_alignment(axes, data, COLOURS["network"])
    panels.alignment_legend(figure)
    axes.set_title("Network (simulated)")
    return figure
