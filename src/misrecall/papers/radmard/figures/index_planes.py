"""The part of Radmard et al.'s Fig. 4 that needs only the index-cued networks."""

import xarray as xr
from matplotlib.figure import Figure, FigureBase

from misrecall.jobs.paper_settings.radmard import INDEX_NETWORKS
from misrecall.jobs.results import Reads, Results
from misrecall.papers.radmard import curve_panels
from misrecall.papers.radmard.authors_measure import as_drawn
from misrecall.papers.radmard.geometry_runs import monkey_planes
from misrecall.papers.radmard.inputs import PLANES_DEMO
from misrecall.papers.radmard.labels import TITLES
from misrecall.plotting import panels

TARGET = "index"
TITLE = "Colour planes of the index-cued networks"
CAPTION = (
    "Colour planes of index-cued networks (simulated) and of monkeys. Top: mean activity on "
    "accurate trials, by the cued item and its colour, in the first three principal components: "
    "the nullspace of the network with swaps, and the recordings of Panichello & Buschman (2021) "
    "where their public file is configured. Below: the alignment of the two planes over the "
    "trial, from 0 (perpendicular) to 1 (parallel), with one line for each seed: first by the "
    "authors' measure, with the paper's values as diamonds, and then by ours, with 95% bootstrap "
    "intervals over trials."
)


def reads(results: Results) -> Reads:
    return {
        "all_planes": results.every_seed("planes", INDEX_NETWORKS),
        "monkey": results.public(PLANES_DEMO),
    }


def gather(all_planes: xr.Dataset, monkey: list[str]) -> xr.Dataset:
    """`all_planes` is stacked over network and seed."""
    drawn = as_drawn(all_planes)
    data = panels.geometry_data(drawn, drawn.sel(network="index_swap", seed=0, drop=True))
    planes = monkey_planes(monkey)
    if planes is not None:
        recorded = planes.rename(colour="monkey_colour")
        for name in ("points", "alignment"):
            data[f"monkey_{name}"] = recorded[name].assign_attrs(planes.attrs)
    return data


def draw(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(10.5, 9))
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=[1.4, 2]).flat
    grid = top.add_gridspec(1, 3)
    for column, moment in enumerate(data["moment"].to_numpy()):
        snapshot = data.sel(moment=moment)
        alignment = f"{moment}: our alignment {snapshot['points_alignment']:.2f}"
        title = f"A   Index-cued with swaps, seed 0 (simulated)\n{alignment}"
        panels.draw_planes(top, grid[0, column], snapshot["points"], title)

    if "monkey_points" in data:
        alignment = f"before the cue (inferred): alignment {data['monkey_alignment']:.2f}"
        title = f"B   Monkeys (recorded)\n{alignment}"
        panels.draw_planes(top, grid[0, 2], data["monkey_points"], title)
    else:
        reason = "Needs panichello2021/planesDemo.mat in the folder named by data_folder."
        panels.draw_missing(top, grid[0, 2], "B   Monkeys", reason)
    draw_courses(bottom, data)
    return figure


def draw_courses(figure: FigureBase, data: xr.Dataset) -> None:
    """A column for each network: above by the authors' measure, and below by ours."""
    names = data["network"].to_numpy()
    for theirs, ours, name in zip(*figure.subplots(2, len(names)), names, strict=True):
        runs = data.sel(network=name)
        panels.draw_by_seed(theirs, runs["alignment_authors"])
        curve_panels.draw_published(theirs, name, "0.4")
        orthogonal = curve_panels.draw_orthogonal(theirs)
        theirs.set_title(f"{TITLES[name]} (simulated)")
        theirs.set_ylabel("Alignment (authors')")
        panels.draw_by_seed(ours, runs["alignment"])
        ours.set_ylabel("Alignment (ours)")
        for index, line in enumerate(ours.lines):
            band = line.get_xdata(), runs["alignment_lower"][index], runs["alignment_upper"][index]
            ours.fill_between(*band, color=line.get_color(), alpha=0.2, linewidth=0)
    handles = [*ours.lines, curve_panels.PUBLISHED_KEY, orthogonal]
    figure.legend(handles=handles, loc="outside lower right", ncols=8)
