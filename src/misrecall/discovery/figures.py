"""The figures of `misrecall discover`. Behaviour is stacked over `who`, with the people first."""

import textwrap

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from misrecall.analysis.mechanisms.effects import is_coded
from misrecall.analysis.mechanisms.summary import CLAIMED
from misrecall.discovery import trial_figure
from misrecall.discovery.description import over_cells
from misrecall.discovery.rival_figures import (
    circuit_legend,
    colour_of,
    draw_rivals,
    draw_spikes,
    style_of,
)
from misrecall.plotting import panels
from misrecall.plotting.style import COLOURS

LABELS = {"kappa": "κ", "p_target": "P(target)", "p_swap": "P(swap)", "p_guess": "P(guess)"}
MOST_HISTOGRAMS = 4


def draw_comparison(data: xr.Dataset) -> Figure:
    is_design, data = "cell" in data.dims, over_cells(data)
    sizes, cells = data["set_size"].to_numpy(), data["cell"].to_numpy()
    shown = cells[np.unique(np.linspace(0, len(cells) - 1, MOST_HISTOGRAMS).round().astype(int))]
    rows = 2 + (sizes.max() > 1)
    below = max(2.2, 0.9 + 0.22 * len(cells) * is_design)
    figure = Figure(figsize=(10.5, 2.2 * (rows - 1) + below + 0.3))
    top, bottom = figure.subfigures(2, squeeze=False, height_ratios=[2.2 * (rows - 1), below])[:, 0]
    grid = top.add_gridspec(rows - 1, max(len(shown), 2))
    edges = np.linspace(-np.pi, np.pi, data.sizes["error"] + 1)
    for row, column in np.ndindex(rows - 1, len(shown)):
        histograms = data["density"].isel(about=row).sel(cell=shown[column])
        if histograms.isnull().all():
            continue
        axes = top.add_subplot(grid[row, column], title=_titled(shown[column]))
        axes.stairs(histograms[0], edges, fill=True, color=COLOURS["observed"], alpha=0.35)
        for density in histograms[1:]:
            axes.stairs(density, edges, baseline=None, color=colour_of(density), linewidth=1.2)
        panels.error_axis(
            axes, histograms["about"].item(), int(data.attrs.get("period_degrees", 360))
        )

    # A design's cells have long names, so they stand in rows.
    places = np.arange(len(cells)) if is_design else sizes
    for axes, (name, label) in zip(
        bottom.subplots(1, 4, sharey=is_design), LABELS.items(), strict=True
    ):
        for index in range(data.sizes["who"]):
            fit = data.sel(parameter=name).isel(who=index)
            at, colour = places + 0.5 * index / data.sizes["who"], colour_of(fit)
            (axes.hlines if is_design else axes.vlines)(at, fit["lower"], fit["upper"], colour)
            points = (fit["mean"], at) if is_design else (at, fit["mean"])
            axes.plot(*points, "s" if index else "o", color=colour, markersize=4)
        if is_design:
            axes.set_yticks(places, cells)
            axes.set(xlabel=label, ylim=(len(cells) - 0.3, -0.5))
        else:
            axes.set(xticks=sizes, xlabel="Set size", ylabel=label)
            axes.set_xlim(sizes[0] - 0.5, sizes[-1] + 0.7)
    circuit_legend(figure, data)
    return figure


def _titled(label: str) -> str:
    return textwrap.fill(label[0].upper() + label[1:], 32)


def draw_dependence(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(10.5, 3.3))
    grid, sizes = figure.add_gridspec(1, 2), data["set_size"].to_numpy()
    if "swap_mean" in data:
        axes = figure.add_subplot(grid[0], title=f"Swap function, set size {sizes[-1]}")
        _bands(
            axes,
            data["distance"] * 180 / np.pi,
            data["swap_mean"],
            data["swap_lower"],
            data["swap_upper"],
        )
        axes.set(xlabel="Distance from the cued location (degrees)", ylim=(0, None))
        axes.set(ylabel="P(this item | it or the target)", xticks=range(0, 181, 45))
    else:
        reason = "A swap function needs locations, several items, and a cue by location."
        panels.draw_missing(figure, grid[0], "Swap function", reason)

    title = f"Bias, {over_cells(data)['cell'][0].item()}"
    if data["bias"][0].count() > 1:
        axes, period = (
            figure.add_subplot(grid[1], title=title),
            data.attrs.get("period_degrees", 360),
        )
        scale = period / (2 * np.pi)
        mean, reach = scale * data["bias"], 1.96 * scale * data["bias_se"]
        _bands(axes, scale * data["target"], mean, mean - reach, mean + reach)
        axes.axhline(0, color="0.7", linewidth=0.8, zorder=0)
        axes.set(xlabel="Target (degrees)", ylabel="Mean error (degrees)")
        axes.set_xticks(np.linspace(0, period, 5))
    else:
        panels.draw_missing(figure, grid[1], title, "The table has errors, but no targets.")
    circuit_legend(figure, data)
    return figure


def geometry_data(planes: xr.Dataset) -> xr.Dataset:
    """Of planes over (seed, layout)."""
    return panels.geometry_data(planes, planes.isel(seed=0, layout=-1, drop=True))


def draw_geometry(data: xr.Dataset) -> Figure:
    layouts = data["layout"].to_numpy()
    figure = Figure(figsize=(10.5, 3.6))
    grid = figure.add_gridspec(1, 2 + len(layouts))
    for column, moment in enumerate(data["moment"].to_numpy()):
        snapshot = data.sel(moment=moment)
        title = f"Network (simulated)\n{moment}: {snapshot['points_alignment']:.2f}"
        panels.draw_planes(figure, grid[column], snapshot["points"], title, ("1st", "2nd"))
    for column, layout in enumerate(layouts, 2):
        axes = figure.add_subplot(grid[column], title=f"Network (simulated)\nitems: {layout}")
        panels.draw_alignment(axes, data.sel(layout=layout), COLOURS["network"])
    panels.alignment_legend(figure)
    return figure


def draw_mechanism(data: xr.Dataset) -> Figure:
    """Over (circuit, seed)."""
    figure = Figure(figsize=(10.5, 3.4))
    titles = {
        "misbound": "Colours exchanged between the places",
        "colours": "The other colour selected",
        "colours_to_cue": "The cue taken for the other one",
    }
    at, networks = np.arange(data.sizes["period"]), data.sizes["circuit"] * data.sizes["seed"]
    for axes, (axis, title) in zip(figure.subplots(1, 3, sharey=True), titles.items(), strict=True):
        for index, (circuit, seed) in enumerate(
            np.ndindex(data.sizes["circuit"], data.sizes["seed"])
        ):
            network = data.isel(circuit=circuit, seed=seed).sel(axis=axis)
            # Before the cue nothing is selected, and after it the roles hide the binding.
            applies = xr.DataArray((at == 0) == (axis == "misbound"), dims="period")
            shown = network[["effect", "lower", "upper"]].where(applies & is_coded(network))
            place = at + 0.4 * index / networks
            axes.vlines(place, shown["lower"], shown["upper"], colour_of(network))
            axes.plot(place, shown["effect"], **style_of(network), markersize=4, linewidth=1)
        axes.axhline(0, color="0.7", linewidth=0.8)
        axes.axhline(CLAIMED, color="0.4", linewidth=0.8, linestyle="--")
        axes.set_xticks(at, data["period"].to_numpy(), rotation=30, ha="right")
        axes.set(title=title, xlim=(-0.5, at[-1] + 0.6))
    figure.axes[0].set_ylabel("Swaps − correct trials (0 to 1)")
    circuit_legend(figure, data)
    return figure


def _bands(axes: Axes, x: xr.DataArray, *curves: xr.DataArray) -> None:
    for mean, lower, upper in zip(*curves, strict=True):
        colour = colour_of(mean)
        axes.fill_between(x, lower, upper, color=colour, alpha=0.2, linewidth=0)
        axes.plot(x, mean, color=colour)


FIGURES = {
    "trial": (trial_figure.draw_trial, trial_figure.CAPTION),
    "comparison": (
        draw_comparison,
        "Above: errors about the target and about the non-targets, where swaps show as a peak at "
        "zero. Bars are the people, and lines the networks. Below: the mixture fitted to each, "
        "with 95% intervals.",
    ),
    "dependence": (
        draw_dependence,
        "Left: how swaps depend on a non-target's distance from the cue (BNS, with 95% bands). "
        "Right: the mean error at each target, of responses within a quarter of the circle, with "
        "95% bands.",
    ),
    "geometry": (
        draw_geometry,
        "Two items at fixed places, one of which is cued. Left: the first seed's mean nullspace "
        "activity on accurate trials, by the cued item and its colour, in three principal "
        "components. Right: the alignment of those two planes, from 0 (perpendicular) to 1 "
        "(parallel), with a line for each seed and 95% bootstrap bands.",
    ),
    "mechanism": (
        draw_mechanism,
        "Where swap trials lie in the network's memory, from 0 (like correct trials) to 1 (as "
        "if the error had been made), by the cross-validated projection of Alleman et al. "
        "(2024). Times are from cue offset, with a line for each seed and 95% intervals over "
        "trials. A mechanism is named where an effect is beyond that of shuffled labels, and "
        "its whole interval passes the dashed line by more than the output has formed. Points "
        "are left out where the activity does not hold what the axis tells apart.",
    ),
    "rivals": (
        draw_rivals,
        "Left: every rival makes the people's swaps. The band is the people's 95% interval. "
        "Middle: but they settle them at different times. Twin trials share their chance up to a "
        "time, and the curve is the correlation of their outcomes. Right: if both items were asked "
        "for, the share of swaps whose partner would swap too, with 95% intervals. Each line or "
        "dot is one seed.",
    ),
    "spikes": (
        draw_spikes,
        "What spikes would show under each rival: how far swaps lie towards an alternative "
        "representation, from 0 (like correct trials) to 1, with a dot for each seed. Recordings, "
        "if any were given, have 95% intervals. A dot is missing where the activity does not hold "
        "what the measure tells apart.",
    ),
}
