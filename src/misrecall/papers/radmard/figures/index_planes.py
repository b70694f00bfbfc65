"""The part of Radmard et al.'s Fig. 4 that needs only the index-cued networks."""

import xarray as xr
from matplotlib.figure import Figure, FigureBase

from misrecall.jobs.results import Reads, Results
from misrecall.papers.radmard.geometry_runs import monkey_planes
from misrecall.papers.radmard.inputs import PLANES_DEMO
from misrecall.papers.radmard.labels import TITLES
from misrecall.papers.radmard.settings import INDEX_NETWORKS
from misrecall.plotting import panels

TARGET = "index"
TITLE = "Colour planes of the index-cued networks"
CAPTION = (
    "Colour planes of index-cued networks (simulated) and of monkeys. Top: mean activity on "
    "accurate trials, by the cued item and its colour, in the first three principal components: "
    "the nullspace of the network with swaps, and the recordings of Panichello & Buschman (2021) "
    "where their public file is configured. Below: the alignment of the two planes over the "
    "trial, from 0 (perpendicular) to 1 (parallel), with one line for each seed: first by the "
    "authors' measure, and then by ours, with 95% bootstrap intervals over trials."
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
    figure = Figure(figsize=(10.5, 9))
    draw_into(figure, data)
    return figure


def draw_into(figure: FigureBase, data: xr.Dataset) -> None:
    grid = figure.add_gridspec(3, 3, height_ratios=[1.4, 1, 1], hspace=0.08)
    for column, moment in enumerate(data["moment"].to_numpy()):
        snapshot = data.sel(moment=moment)
        alignment = f"{moment}: our alignment {snapshot['points_alignment']:.2f}"
        title = f"A   Index-cued with swaps, seed 0 (simulated)\n{alignment}"
        title += verdict_of(data, "A index") if column == 0 else ""
        panels.draw_planes(figure, grid[0, column], snapshot["points"], title)

    if "monkey_points" in data:
        alignment = f"before the cue (inferred): alignment {data['monkey_alignment']:.2f}"
        title = f"B   Monkeys (recorded)\n{alignment}{verdict_of(data, 'B')}"
        panels.draw_planes(figure, grid[0, 2], data["monkey_points"], title)
    else:
        reason = "Needs panichello2021/planesDemo.mat in the folder named by data_folder."
        panels.draw_missing(figure, grid[0, 2], "B   Monkeys", reason)

    for column, name in enumerate(data["network"].to_numpy()):
        own = data.sel(network=name)
        theirs, ours = (figure.add_subplot(grid[row, column]) for row in (1, 2))
        panels.draw_by_seed(theirs, own["alignment_authors"])
        theirs.set_title(f"C   {TITLES[name]} (simulated){verdict_of(data, name)}")
        theirs.set_ylabel("Alignment, the authors' measure")
        panels.draw_by_seed(ours, own["alignment"])
        ours.set_ylabel("Alignment, our measure")
        for index, line in enumerate(ours.lines):
            band = line.get_xdata(), own["alignment_lower"][index], own["alignment_upper"][index]
            ours.fill_between(*band, color=line.get_color(), alpha=0.2, linewidth=0)
    if "pooled_note" in data:  # recordings have no readout, so they are measured our way
        panels.draw_pooled(ours, data)
    figure.legend(*theirs.get_legend_handles_labels(), loc="outside lower right", ncols=6)


def verdict_of(data: xr.Dataset, panel: str) -> str:
    """More lines for a panel's title, in a figure that has verdicts."""
    if "verdict" not in data or panel not in data["panel"]:
        return ""
    return f"\n{data['verdict'].sel(panel=panel).item()}"
