"""Radmard et al.'s Fig. 5C and D: the geometry of swaps at the time of the response."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from misrecall.figures import panels
from misrecall.figures.style import PALETTE

CAPTION = (
    "Final nullspace activity of the feature-cued network with frequent swaps (simulated). C: "
    "single trials with fixed locations and one fixed colour, in three principal components, "
    "coloured by the other item's colour. Crosses are swaps. D, top: the cosine between the third "
    "components of different pairs of locations, when the fixed colour is the same and when it is "
    "opposite. D, bottom: how well each component tells swaps from correct trials when the fixed "
    "item is cued, with a dot for each fixed colour and pair of locations. The paper's panel A is "
    "a schematic, and its panel B, the decoding of swap mechanisms, is not drawn."
)


def gather(ring_geometry: xr.Dataset) -> xr.Dataset:
    rings = ring_geometry.squeeze("network", drop=True)
    example = rings[["score", "swapped", "fixed_cued", "free_colour"]]
    apart = np.cos(rings["fixed_colour"] - rings["other_fixed_colour"])
    cosines = {
        name: rings["normal_cosine"].where(chosen).to_numpy().ravel()
        for name, chosen in [("same_colour", apart > 0.999), ("opposite_colour", apart < -0.999)]
    }
    return (
        example.isel(fixed_colour=0, rotation=0, drop=True)
        .assign({name: ("pair", values[np.isfinite(values)]) for name, values in cosines.items()})
        .assign(separation=rings["separation"])
    )


def draw(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(11, 7))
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
    return figure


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
