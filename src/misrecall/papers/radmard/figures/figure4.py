"""Radmard et al.'s Fig. 4: colour planes in feature-cued and index-cued networks, and monkeys."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from misrecall.jobs.results import Input, Reads, Results
from misrecall.jobs.runs import warn_if_missed
from misrecall.papers.radmard.alignment_curves import table1_fits
from misrecall.papers.radmard.figures import index_planes
from misrecall.papers.radmard.geometry_runs import monkey_planes
from misrecall.papers.radmard.inputs import PLANES_DEMO, own_recipe_files
from misrecall.papers.radmard.labels import TITLES
from misrecall.papers.radmard.panel_verdicts import missed_target, panel_verdicts
from misrecall.papers.radmard.settings import FIGURE4_NETWORKS, INDEX_NETWORKS
from misrecall.plotting import panels

TITLE = "Fig. 4: colour planes before and after the cue"
CAPTION = (
    "Colour planes before and after the cue; networks are simulated. A: mean nullspace activity on "
    "accurate trials, by the cued item and its colour, in three principal components, for the "
    "feature-cued network whose swaps depend on distance and for the index-cued network with "
    "swaps. B: the same for monkeys (Panichello & Buschman 2021), where their public file is "
    "configured. C: the alignment of the two planes in index-cued networks, from 0 (perpendicular) "
    "to 1 (parallel), with a line for each seed: above by the authors' measure, and below by ours, "
    "with 95% bootstrap bands. Dots are pooled recordings, where they are configured. D: alignment "
    "in feature-cued networks, a row for each seed, by the distance between the two locations, as "
    "the mean ± SD over 24 rotations of the pair. The gain is that of Table 1. Titles give the "
    "paper's finding, our verdict on it by the authors' measure, and the seeds in which it holds."
)


def reads(results: Results) -> Reads:
    pooled = Input([], "dataset")
    if results.settings.recordings:
        pooled = results.dataset("recordings/planes.nc")
    return {
        "all_planes": results.every_seed("planes", INDEX_NETWORKS, results.index_seeds),
        "monkey": results.public(PLANES_DEMO),
        "layout_planes": results.every_seed("layout_planes", FIGURE4_NETWORKS),
        "example": results.one_seed("layout_planes", ["feature_distance_swap"]),
        "pooled": pooled,
        "geometry": own_recipe_files(results, [*INDEX_NETWORKS, *FIGURE4_NETWORKS]),
        "converged": results.settings.preset != "smoke",
    }


def gather(
    all_planes: xr.Dataset,
    monkey: list[str],
    layout_planes: xr.Dataset,
    example: xr.Dataset,
    pooled: xr.Dataset | None,
    geometry: list[str],
    converged: bool,
) -> xr.Dataset:
    targets = [path for path in geometry if path.endswith("target.nc")]
    feature = panels.geometry_data(layout_planes, example.isel(network=0, rotation=0, drop=True))
    feature["gain"] = table1_fits(layout_planes)["improvement"]
    feature["missed"] = missed_target(layout_planes, targets)
    feature = feature.rename({name: f"feature_{name}" for name in [*feature, "network", "seed"]})
    data = (
        index_planes.gather(all_planes, monkey).assign(feature).assign(panels.pooled_data(pooled))
    )
    data["verdict"] = panel_verdicts(geometry, monkey_planes(monkey), converged)
    return warn_if_missed(data, targets)


def draw(data: xr.Dataset) -> Figure:
    heights = [4.3, 9, 1 + 2 * data.sizes["feature_seed"]]
    figure = Figure(figsize=(12, sum(heights)))
    top, middle, bottom = figure.subfigures(3, 1, squeeze=False, height_ratios=heights).flat
    grid = top.add_gridspec(1, 4)
    for column, (end, moment) in enumerate(np.ndindex(2, 2)):
        snapshot = data.isel(distance=-end, moment=moment)
        title = (
            f"A   Feature-cued, {np.degrees(snapshot['distance']):.0f}° apart (simulated)\n"
            f"{snapshot['moment'].item()}: our alignment {snapshot['feature_points_alignment']:.2f}"
        )
        if column == 0:
            title += index_planes.verdict_of(data, "A feature").replace(": ", ":\n")
        points = snapshot["feature_points"]
        panels.draw_planes(top, grid[0, column], points, title, ("first", "second"))
    index_planes.draw_into(middle, data)

    names, seeds = data["feature_network"].to_numpy(), data["feature_seed"].to_numpy()
    places = bottom.subplots(len(seeds), len(names), squeeze=False)
    for (row, column), axes in np.ndenumerate(places):
        run = data.isel(feature_seed=row, feature_network=column)
        panels.draw_by_distance(axes, run["feature_alignment_authors"], run["feature_alignment"])
        axes.set_ylabel(f"Seed {seeds[row]}: alignment")
        axes.label_outer()
        note = f"gain {run['feature_gain']:.3f}"
        if run["feature_missed"]:
            note = f"missed its target: not judged\n{note}"
        axes.text(1, 0.04, note, transform=axes.transAxes, ha="right")
    for axes, name in zip(places[0], names, strict=True):
        axes.set_title(f"D   {TITLES[name]} (simulated){index_planes.verdict_of(data, name)}")
    panels.distance_legend(bottom, axes)
    return figure
