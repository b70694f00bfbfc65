"""Radmard et al.'s Fig. 4 in its own layout, with the paper's values behind ours."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from misrecall import storage
from misrecall.analysis.pseudo_population import corrected_alignment
from misrecall.analysis.windows import as_recording
from misrecall.jobs.paper_settings.radmard import FIGURE4_NETWORKS, INDEX_CHAIN
from misrecall.jobs.results import Input, Reads, Results
from misrecall.jobs.runs import warn_if_missed
from misrecall.papers.radmard import curve_panels, published
from misrecall.papers.radmard.alignment_curves import table1_fits
from misrecall.papers.radmard.authors_measure import as_drawn
from misrecall.papers.radmard.geometry_runs import monkey_planes
from misrecall.papers.radmard.inputs import PLANES_DEMO, own_recipe_files
from misrecall.papers.radmard.labels import NETWORK_COLOURS, TITLES
from misrecall.papers.radmard.panel_verdicts import missed_target, panel_verdicts
from misrecall.plotting import panels

TITLE = "Fig. 4: colour planes before and after the cue"
CAPTION = (
    "Colour planes before and after the cue, by the authors' measure; networks are simulated. A: "
    "mean nullspace activity on trials without a swap, by the cued item and the response, in the "
    "feature-cued network whose swaps depend on distance. B: monkeys (Panichello & Buschman 2021). "
    "Only the planes before the cue are public, and a panel without data is a sketch of the "
    "published value. Those are trial means, which cannot be corrected for noise, and noise lowers "
    "alignment. C: the alignment of the two planes in index-cued networks, from 0 "
    "(perpendicular) to 1 (parallel). D: that in feature-cued networks. In both, a line is one "
    "seed, and diamonds are the paper's values. In D, coloured lines are the distances between the "
    "locations, over all seeds and 24 rotations. Networks that missed their behavioural target are "
    "left out; figure4_supplement has them, and our own measure. Below C and D are the paper's "
    "findings, our verdicts, and the seeds in which each holds."
)
EXAMPLE_DISTANCES = np.radians([60, 165])
EXAMPLE_STEPS = {"before the cue": 14, "after the cue": 20}


def reads(results: Results) -> Reads:
    pooled, beside = Input([], "dataset"), Input([])
    if results.settings.recordings:
        pooled = results.dataset("recordings/planes.nc")
        beside = results.of_networks("trials", ["index_swap"], results.seeds)
    return {
        "all_planes": results.every_seed("planes", INDEX_CHAIN, results.index_seeds),
        "monkey": results.public(PLANES_DEMO),
        "layout_planes": results.every_seed("layout_planes", FIGURE4_NETWORKS),
        "example": results.one_seed("layout_planes", ["feature_distance_swap"]),
        "example_target": results.targets(["feature_distance_swap"]),
        "pooled": pooled,
        "beside_pooled": beside,
        "geometry": own_recipe_files(results, [*INDEX_CHAIN, *FIGURE4_NETWORKS]),
        "converged": results.settings.preset != "smoke",
    }


def gather(
    all_planes: xr.Dataset,
    monkey: list[str],
    layout_planes: xr.Dataset,
    example: xr.Dataset,
    example_target: list[str],
    pooled: xr.Dataset | None,
    geometry: list[str],
    converged: bool,
    beside_pooled: Sequence[str] = (),
) -> xr.Dataset:
    targets = [path for path in geometry if path.endswith("target.nc")]
    index, feature = (
        as_drawn(planes[["alignment_authors"]]).assign(missed=missed_target(planes, targets))
        for planes in (all_planes, layout_planes)
    )
    feature["gain"] = table1_fits(layout_planes)["improvement"]
    for part in (index, feature):
        names = part["network"].to_numpy()
        part["published"] = ("network", "moment"), [published.ALIGNMENT[name] for name in names]
    feature = feature.rename({name: f"feature_{name}" for name in [*feature, "network", "seed"]})
    data = index.assign(feature).assign(_example(example)).assign(panels.pooled_data(pooled))
    data = data.assign_coords(moment=list(published.MOMENTS))

    if "pooled_corrected" in data and beside_pooled:
        data["network_corrected"] = _as_if_recorded(beside_pooled, data["pooled_time"])
    if (recorded := monkey_planes(monkey)) is not None:
        for name in ("points", "alignment"):
            data[f"monkey_{name}"] = recorded[name].assign_attrs(recorded.attrs)
    data["verdict"] = panel_verdicts(geometry, converged)
    return warn_if_missed(data, example_target)


def _as_if_recorded(paths: Sequence[str], time: xr.DataArray) -> xr.DataArray:
    """Networks by the very measure of the recordings, which noise does not lower."""
    courses = [corrected_alignment(as_recording(storage.load(path))) for path in paths]
    values = [course.reindex(time=time.to_numpy()).to_numpy() for course in courses]
    return xr.DataArray(np.array(values), dims=("beside_seed", "pooled_time"))


def _example(planes: xr.Dataset) -> xr.Dataset:
    """Panel A: close and far locations, on the last step before the cue and the first after."""
    kept = as_drawn(planes[["points_authors", "alignment_authors"]])
    kept = kept.isel(network=0, rotation=0, drop=True).isel(time=list(EXAMPLE_STEPS.values()))
    kept = kept.sel(distance=EXAMPLE_DISTANCES, method="nearest").drop_vars(["time", "epoch"])
    return kept.rename(
        points_authors="example_points",
        alignment_authors="example_alignment",
        distance="example_distance",
        time="snapshot",
    ).assign_coords(snapshot=list(EXAMPLE_STEPS))


def draw(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(12, 11.5))
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=[7.3, 4.2]).flat
    left, right = top.subfigures(1, 2, squeeze=False, width_ratios=[5, 7]).flat
    monkeys, index = right.subfigures(2, 1, squeeze=False, height_ratios=[3, 4.3]).flat
    parts = [
        (left, _draw_example, f"A   Swaps by distance, seed {data.attrs['seed']} (simulated)"),
        (monkeys, _draw_monkeys, "B   Monkeys"),
        (index, _draw_index, "C   Cued by index (simulated)"),
        (bottom, _draw_feature, "D   Cued by location (simulated)"),
    ]
    for part, fill, title in parts:
        part.suptitle(title, x=0.01, ha="left", weight="bold")
        fill(part, data)
    return figure


def _draw_example(figure: FigureBase, data: xr.Dataset) -> None:
    grid = figure.add_gridspec(2, 2)
    for row, column in np.ndindex(2, 2):
        shown = data.isel(example_distance=row, snapshot=column)
        title = (
            f"{np.degrees(shown['example_distance']):.0f}° apart, {shown['snapshot'].item()}\n"
            f"alignment {shown['example_alignment']:.2f}"
        )
        points = shown["example_points"].dropna("response")
        points = points if points.size else shown["example_points"]
        panels.draw_planes(figure, grid[row, column], points, title, ("first", "second"))
    for repeated in figure.findobj(Legend)[1::2]:
        repeated.remove()


def _draw_monkeys(figure: FigureBase, data: xr.Dataset) -> None:
    grid, moments = figure.add_gridspec(1, 2), list(published.MONKEYS.items())
    if "pooled_alignment" in data:  # the sessions' time course takes the second sketch's place
        moments = moments[:1]
    for column, (moment, value) in enumerate(moments):
        points = curve_panels.sketched_rings(value)
        theirs = "parallel" if value == 1 else f"alignment {value:.2f}"
        title = f"{moment.capitalize()}: {theirs}, as published\n(a sketch, with no data)"
        if "monkey_points" in data and moment == "before the cue":
            points = data["monkey_points"]
            title = (
                f"Before the cue (inferred): alignment {data['monkey_alignment']:.2f}\n(recorded)"
            )
        panels.draw_planes(figure, grid[column], points, title)
    if "pooled_alignment" in data:
        axes = figure.add_subplot(grid[1], xlabel="From cue (s)", ylabel="Plane alignment")
        for course in data.get("network_corrected", []):
            axes.plot(data["pooled_time"], course, color=NETWORK_COLOURS["index_swap"], linewidth=1)
        axes.set(title="Beside networks that swap (lines, simulated)", ylim=(-0.02, 1.3))
        panels.draw_pooled(axes, data)


def _draw_index(figure: FigureBase, data: xr.Dataset) -> None:
    axes, beside = figure.subplots(1, 2, width_ratios=[4, 2.6])
    time, handles = panels.alignment_axes(axes, data), []
    for name in data["network"].to_numpy():
        runs, colour = data.sel(network=name), NETWORK_COLOURS[name]
        curve_panels.draw_published(axes, name, colour)
        for course in runs["alignment_authors"][~runs["missed"]]:
            axes.plot(time, course, color=colour, linewidth=0.9)
        label = f"{TITLES[name]}\n{_verdicts(data, name, runs['missed'])}"
        handles.append(Line2D([], [], color=colour, label=label))
    handles += [curve_panels.PUBLISHED_KEY, curve_panels.draw_orthogonal(axes)]
    beside.set_axis_off()
    beside.legend(
        handles=handles, loc="upper left", borderaxespad=0, labelspacing=0.9, fontsize=7.5
    )


def _draw_feature(figure: FigureBase, data: xr.Dataset) -> None:
    names, degrees = data["feature_network"].to_numpy(), np.degrees(data["distance"].values).round()
    colours = dict(zip(degrees, colormaps["viridis"](np.linspace(0, 0.95, 9)), strict=True))
    places = figure.subplots(2, len(names), height_ratios=[3, 0.75], sharey="row")
    for axes, below, name in zip(*places, names, strict=True):
        runs = data.sel(feature_network=name)
        _draw_layouts(axes, runs["feature_alignment_authors"][~runs["feature_missed"]], colours)
        curve_panels.draw_published(axes, name, "0.4")
        orthogonal = curve_panels.draw_orthogonal(axes)
        axes.set(title=TITLES[name], ylabel=axes.get_ylabel() if name == names[0] else "")
        below.set_axis_off()
        below.text(0, 1, _verdicts(data, name, runs["feature_missed"]), va="top", fontsize=7.5)
    steps = data["time"].to_numpy()[list(published.DELAY1_STEPS.values())]
    for distance, values in published.BY_DISTANCE.items():
        axes.plot(steps, values, "D", color=colours[distance], markersize=4.5, zorder=1.5)
    handles = [Line2D([], [], color=colour, label=f"{d:.0f}°") for d, colour in colours.items()]
    handles += [Line2D([], [], color="k", linewidth=1, label="one seed, over all distances")]
    handles += [curve_panels.PUBLISHED_KEY, orthogonal]
    figure.legend(handles=handles, loc="outside lower center", ncols=12, columnspacing=1)


def _draw_layouts(axes: Axes, alignment: xr.DataArray, colours: dict[float, Any]) -> None:
    """`alignment` is over (seed, distance, rotation, time)."""
    time = panels.alignment_axes(axes, alignment)
    if not alignment.size:
        return
    by_distance = alignment.mean(["feature_seed", "rotation"], skipna=False)
    for course, colour in zip(by_distance, colours.values(), strict=True):
        axes.plot(time, course, color=colour, linewidth=1)
    for course in alignment.mean(["distance", "rotation"], skipna=False):
        axes.plot(time, course, color="k", linewidth=0.8)


def _verdicts(data: xr.Dataset, network: str, missed: xr.DataArray) -> str:
    verdicts = str(data["verdict"].sel(panel=network).item())
    return (
        f"{verdicts}\n{int(missed.sum())} missed the target: not shown"
        if missed.any()
        else verdicts
    )
