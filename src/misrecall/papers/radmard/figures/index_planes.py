"""The part of Radmard et al.'s Fig. 4 that needs only the index-cued networks."""

import xarray as xr
from matplotlib.figure import Figure, FigureBase

from misrecall.jobs.results import Reads, Results
from misrecall.papers.radmard.geometry_runs import monkey_planes
from misrecall.papers.radmard.inputs import PLANES_DEMO
from misrecall.papers.radmard.labels import NETWORK_COLOURS, TITLES
from misrecall.papers.radmard.settings import INDEX_NETWORKS
from misrecall.plotting import panels

TARGET = "index"
TITLE = "Colour planes of the index-cued networks"
CAPTION = (
    "Colour planes of index-cued networks (simulated) and of monkeys. Top: mean activity on "
    "accurate trials, by the cued item and its colour, in the first three principal components: "
    "the nullspace of the network with swaps, and the recordings of Panichello & Buschman (2021) "
    "where their public file is configured. Bottom: the alignment of the two planes over the "
    "trial, from 0 (perpendicular) to 1 (parallel), with one line for each seed. Bands are 95% "
    "bootstrap intervals over trials. Dotted lines keep all principal components."
)


def reads(results: Results) -> Reads:
    return {
        "all_planes": results.every_seed("planes", INDEX_NETWORKS),
        "monkey": results.public(PLANES_DEMO),
    }


def gather(all_planes: xr.Dataset, monkey: list[str]) -> xr.Dataset:
    """`all_planes` is stacked over network and seed."""
    data = panels.geometry_data(all_planes, all_planes.sel(network="index_swap", seed=0, drop=True))
    planes = monkey_planes(monkey)
    if planes is not None:
        recorded = planes.rename(colour="monkey_colour")
        for name in ("points", "alignment"):
            data[f"monkey_{name}"] = recorded[name].assign_attrs(planes.attrs)
    return data


def draw(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(10.5, 6.8))
    draw_into(figure, data)
    return figure


def draw_into(figure: FigureBase, data: xr.Dataset) -> None:
    grid = figure.add_gridspec(2, 3, height_ratios=[1.15, 1], hspace=0.08)
    for column, moment in enumerate(data["moment"].to_numpy()):
        snapshot = data.sel(moment=moment)
        alignment = f"{moment}: alignment {snapshot['points_alignment']:.2f}"
        title = f"A   Index-cued with swaps, seed 0 (simulated)\n{alignment}"
        panels.draw_planes(figure, grid[0, column], snapshot["points"], title)

    if "monkey_points" in data:
        alignment = f"before the cue (inferred): alignment {data['monkey_alignment']:.2f}"
        title = f"B   Monkeys (recorded)\n{alignment}"
        panels.draw_planes(figure, grid[0, 2], data["monkey_points"], title)
    else:
        reason = "Needs panichello2021/planesDemo.mat in the folder named by data_folder."
        panels.draw_missing(figure, grid[0, 2], "B   Monkeys", reason)

    for column, name in enumerate(data["network"].to_numpy()):
        axes = figure.add_subplot(grid[1, column])
        panels.draw_alignment(axes, data.sel(network=name), NETWORK_COLOURS[name])
        axes.set_title(f"C   {TITLES[name]} (simulated)")
    if "pooled_note" in data:
        panels.draw_pooled(axes, data)
    panels.alignment_legend(figure)
