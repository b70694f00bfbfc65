"""Radmard et al.'s Fig. 10: task-optimal networks with different optimisation windows."""

import xarray as xr
from matplotlib.figure import Figure

from misrecall.jobs.paper_settings.radmard import WINDOW_NETWORKS
from misrecall.jobs.results import Reads, Results
from misrecall.jobs.runs import warn_if_missed
from misrecall.papers.radmard.authors_measure import as_drawn
from misrecall.plotting import panels

TITLE = "Fig. 10: task-optimal networks, by the window that is judged"
CAPTION = (
    "Plane alignment in task-optimal feature-cued networks (simulated), by the distance between "
    "the two locations, as the mean ± SD over 24 rotations of the pair. The output was judged "
    "only in the window that is shaded red."
)


def reads(results: Results) -> Reads:
    networks = ["feature_optimal", *WINDOW_NETWORKS]
    return {
        "layout_planes": results.one_seed("layout_planes", networks),
        "windows": [results.settings.networks[name].window or 40 for name in networks],
        "targets": results.targets(networks),
    }


def gather(layout_planes: xr.Dataset, windows: list[int], targets: list[str]) -> xr.Dataset:
    data = as_drawn(layout_planes[["alignment", "alignment_full", "alignment_authors"]])
    data["window"] = "network", windows
    return warn_if_missed(data, targets)


def draw(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(11.5, 3.2))
    for index, axes in enumerate(figure.subplots(1, data.sizes["network"])):
        steps = int(data["window"][index])
        time = panels.draw_by_distance(
            axes, data["alignment_authors"][index], data["alignment"][index]
        )
        axes.axvspan(time[-steps - 1], time[-1], color="firebrick", alpha=0.12, linewidth=0)
        axes.set_title(f"Window of {steps} step{'s' * (steps > 1)} (simulated)")
    panels.distance_legend(figure, axes)
    return figure
