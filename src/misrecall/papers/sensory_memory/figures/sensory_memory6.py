"""Yang et al., Fig. 6: the connections between the modules."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.sensory_memory.ring_panels import (
    LABELS,
    LINEARISED,
    by_orientation,
    parameter_map,
)
from misrecall.papers.sensory_memory.stored import newer_part
from misrecall.plotting.grids import canvas

TITLE = "Fig. 6: the connections between the modules"
CAPTION = (
    "The connections between the modules. Curves of errors are at 4 s, and the rest at 1 s. "
    "Third row: the same networks as a map, and against the product of their strengths. If only "
    f"the product mattered, the dots at each product would coincide. {LINEARISED}"
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("sensory_memory/sensory_memory6.nc")}


def draw(data: xr.Dataset) -> Figure:
    figure, grid = canvas(4, 4)
    for row, path in zip(grid, ("feedforward", "feedback"), strict=False):
        for axes, name in zip(row, ("potential", "bias", "noise", "sd"), strict=True):
            by_orientation(
                axes, part(data, path), name, "strength", "{:g}" if name == "bias" else ""
            )
        row[0].set_title(f"{path.capitalize()} strength")
    pairs = newer_part(data, "pairs")
    for (left, right), name in zip(grid[2].reshape(2, 2), ("bias", "sd_index"), strict=True):
        _even_cells(left, pairs, name)
        _by_product(right, pairs, name)
    for axes, name in zip(grid[3], ("depth", "noise_index"), strict=False):
        parameter_map(axes, part(data, "uneven"), name)
    for axes in grid[3, 2:]:
        axes.set_axis_off()
    return figure


def _even_cells(axes: Axes, pairs: xr.Dataset, name: str) -> None:
    """The strengths rise in equal ratios, so equal cells put equal products on a diagonal."""
    strengths = pairs["feedback"].to_numpy()
    places = range(len(strengths))
    parameter_map(axes, pairs.assign_coords(feedforward=places, feedback=places), name)
    step = max(1, len(places) // 2)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(places[::step], [f"{strength:.2g}" for strength in strengths[::step]])


def _by_product(axes: Axes, pairs: xr.Dataset, name: str) -> None:
    networks = pairs.to_dataframe().reset_index()
    product = networks["feedforward"] * networks["feedback"]
    dots = axes.scatter(product, networks[name], c=networks["feedforward"], cmap="viridis", s=14)
    axes.figure.colorbar(dots, ax=axes, label=LABELS["feedforward"])
    axes.set(xlabel="Product of the strengths", ylabel=LABELS[name], xscale="log")
    axes.set_xticks([0.01, 0.04, 0.16], ["0.01", "0.04", "0.16"])
