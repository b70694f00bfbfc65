"""Radmard et al.'s Fig. 5: when swaps arise, and their geometry at the time of the response."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from misrecall.jobs.results import Reads, Results
from misrecall.jobs.runs import warn_if_missed
from misrecall.papers.radmard.rings import normal_cosines
from misrecall.plotting import mechanism_panels, panels
from misrecall.plotting.style import PALETTE

TITLE = "Fig. 5: when swaps arise, and where they end"
CAPTION = (
    "Swaps in networks (simulated). B: how much further towards each alternative representation "
    "the index-cued network's swaps lie than its correct trials, by the projection of Alleman et "
    "al., with a bootstrap band over seeds. The rest is the final nullspace activity of the "
    "feature-cued network with frequent swaps. C: "
    "single trials with fixed locations and one fixed colour, in three principal components, "
    "coloured by the other item's colour. Crosses are swaps. D, top: the cosine between the third "
    "components of different pairs of locations, when the fixed colour is the same and when it is "
    "opposite. D, bottom: how well each component tells swaps from correct trials when the fixed "
    "item is cued, with a dot for each fixed colour and pair of locations. The paper's panel A is "
    "a schematic."
)


def reads(results: Results) -> Reads:
    return {
        "ring_geometry": results.one_seed("ring_geometry", ["feature_frequent_swap"]),
        "targets": results.targets(["feature_frequent_swap"]),
        "retro": results.dataset("networks/index_swap/mechanisms.nc"),
    }


def gather(ring_geometry: xr.Dataset, retro: xr.Dataset, targets: list[str]) -> xr.Dataset:
    rings = ring_geometry.squeeze("network", drop=True)
    example = rings[["score", "swapped", "fixed_cued", "free_colour"]]
    same, opposite = (values.to_numpy().ravel() for values in normal_cosines(rings))
    cosines = {"same_colour": same, "opposite_colour": opposite}
    data = (
        example.isel(fixed_colour=0, rotation=0, drop=True)
        .assign({name: ("pair", values[np.isfinite(values)]) for name, values in cosines.items()})
        .assign(separation=rings["separation"])
        .assign(mechanism_panels.network_course(retro, "retro"))
    )
    return warn_if_missed(data, targets)


def draw(data: xr.Dataset) -> Figure:
    whole = Figure(figsize=(11, 9.5))
    top, figure = whole.subfigures(2, squeeze=False, height_ratios=[2.5, 7]).flat
    _draw_course(top, data)
    grid = figure.add_gridspec(2, 3)
    for row, column in np.ndindex(2, 2):
        layout = data.isel(distance=-row)
        trials = layout.isel(trial=layout["fixed_cued"] == (column == 0))
        axes: Any = panels.component_axes(figure, grid[row, column], layout["score"])
        for swapped, marker in [(False, "."), (True, "x")]:
            some = trials.isel(trial=trials["swapped"] == swapped)
            colours = panels.hues(some["free_colour"])
            axes.scatter(
                *some["score"].to_numpy().T, c=colours, marker=marker, s=14, depthshade=False
            )
        axes.set_title(
            f"C   {np.degrees(layout['distance']):.0f}° apart (simulated)\n"
            f"fixed colour {'uncued' if column else 'cued'}"
        )
    _draw_cosines(figure.add_subplot(grid[0, 2]), data)
    _draw_separation(figure.add_subplot(grid[1, 2]), data["separation"])
    return whole


def _draw_course(part: FigureBase, data: xr.Dataset) -> None:
    place, title = part.add_gridspec()[0], "B   Index-cued with swaps (simulated)"
    if "retro_course" not in data:
        panels.draw_missing(part, place, title, mechanism_panels.NO_SWAPS)
        return
    names, events = mechanism_panels.AXIS_NAMES["retro"], ["stimulus", "cue", "wheel"]
    first = mechanism_panels.draw_courses(part, place, data["retro_course"], events, names)
    first.set_title(title)
    first.legend()


def _draw_cosines(axes: Axes, data: xr.Dataset) -> None:
    for name, colour in [("same", PALETTE[0]), ("opposite", PALETTE[3])]:
        label = f"{name} fixed colour"
        axes.hist(
            data[f"{name}_colour"],
            bins=20,
            range=(0, 1),
            density=True,
            color=colour,
            alpha=0.6,
            label=label,
        )
    axes.set(xlabel="|cosine| between PC 3 of two layouts", ylabel="Density over pairs of layouts")
    axes.set_title("D   Is the third component shared? (simulated)")
    axes.legend()


def _draw_separation(axes: Axes, separation: xr.DataArray) -> None:
    for index, values in enumerate(separation.transpose("component", ...).to_numpy()):
        spread = np.linspace(-0.25, 0.25, values.size)
        axes.plot(index + spread, values.ravel(), ".", color=PALETTE[0])
    axes.set_xticks(range(3), ["PC 1", "PC 2", "PC 3"])
    axes.set(ylim=(0.48, 1.02), ylabel="Swap or correct (ROC area; 0.5 is chance)")
    axes.set_title("D   Which component marks a swap? (simulated)")
