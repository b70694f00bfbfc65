"""Radmard et al.'s Fig. 10: task-optimal networks with different optimisation windows."""

import xarray as xr
from matplotlib.figure import Figure

from misrecall.plotting import panels

CAPTION = (
    "Plane alignment in task-optimal feature-cued networks (simulated), by the distance between "
    "the two locations, as the mean ± SD over six rotations of the pair. The output was judged "
    "only in the window that is shaded red."
)


def gather(layout_planes: xr.Dataset, windows: list[int]) -> xr.Dataset:
    return layout_planes[["alignment", "alignment_full"]].assign(window=("network", windows))


def draw(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(11.5, 3.2))
    for index, axes in enumerate(figure.subplots(1, data.sizes["network"])):
        steps = int(data["window"][index])
        time = panels.draw_by_distance(axes, data["alignment"][index])
        axes.axvspan(time[-steps - 1], time[-1], color="firebrick", alpha=0.12, linewidth=0)
        axes.set_title(f"Window of {steps} step{'s' * (steps > 1)} (simulated)")
    panels.distance_legend(figure, axes)
    return figure
