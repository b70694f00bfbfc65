"""Radmard et al.'s Fig. 4: colour planes in feature-cued and index-cued networks, and monkeys."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from misrecall.jobs.results import Input, Reads, Results
from misrecall.jobs.runs import warn_if_missed
from misrecall.papers.radmard.figures import index_planes
from misrecall.papers.radmard.inputs import PLANES_DEMO
from misrecall.papers.radmard.labels import TITLES
from misrecall.papers.radmard.settings import FIGURE4_NETWORKS, INDEX_NETWORKS
from misrecall.plotting import panels

TITLE = "Fig. 4: colour planes before and after the cue"
CAPTION = (
    "Colour planes before and after the cue; networks are simulated. A: mean nullspace activity on "
    "accurate trials, by the cued item and its colour, in three principal components, for the "
    "feature-cued network whose swaps depend on distance and for the index-cued network with "
    "swaps. B: the same for monkeys (Panichello & Buschman 2021), where their public file is "
    "configured. C: the alignment of the two planes in index-cued networks, from 0 (perpendicular) "
    "to 1 (parallel), with a line and a 95% bootstrap band for each seed. Dots are pooled "
    "recordings, where they are configured. D: alignment in feature-cued networks of one seed, by "
    "the distance between the two locations, as the mean ± SD over six rotations of the pair."
)


def reads(results: Results) -> Reads:
    pooled = Input([], "dataset")
    if results.settings.recordings:
        pooled = results.dataset("recordings/planes.nc")
    return {
        "all_planes": results.every_seed("planes", INDEX_NETWORKS),
        "monkey": results.public(PLANES_DEMO),
        "layout_planes": results.one_seed("layout_planes", FIGURE4_NETWORKS),
        "pooled": pooled,
        "targets": results.targets(FIGURE4_NETWORKS),
    }


def gather(
    all_planes: xr.Dataset,
    monkey: list[str],
    layout_planes: xr.Dataset,
    pooled: xr.Dataset | None,
    targets: list[str],
) -> xr.Dataset:
    example = layout_planes.sel(network="feature_distance_swap", drop=True)
    feature = panels.geometry_data(layout_planes, example.isel(rotation=0, drop=True))
    feature = feature.rename({name: f"feature_{name}" for name in [*feature, "network"]})
    data = (
        index_planes.gather(all_planes, monkey).assign(feature).assign(panels.pooled_data(pooled))
    )
    return warn_if_missed(data, targets)


def draw(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(11.5, 13.6))
    top, middle, bottom = figure.subfigures(3, 1, squeeze=False, height_ratios=[3.9, 6.6, 3]).flat
    grid = top.add_gridspec(1, 4)
    for column, (end, moment) in enumerate(np.ndindex(2, 2)):
        snapshot = data.isel(distance=-end, moment=moment)
        title = (
            f"A   Feature-cued, {np.degrees(snapshot['distance']):.0f}° apart (simulated)\n"
            f"{snapshot['moment'].item()}: alignment {snapshot['feature_points_alignment']:.2f}"
        )
        points = snapshot["feature_points"]
        panels.draw_planes(top, grid[0, column], points, title, ("first", "second"))
    index_planes.draw_into(middle, data)

    names = data["feature_network"].to_numpy()
    for axes, name in zip(bottom.subplots(1, len(names)), names, strict=True):
        panels.draw_by_distance(axes, data["feature_alignment"].sel(feature_network=name))
        axes.set_title(f"D   {TITLES[name]} (simulated)")
    panels.distance_legend(bottom, axes)
    return figure
