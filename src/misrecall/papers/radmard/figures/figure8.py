"""Radmard et al.'s Fig. 8: sigmoid and flat fits to the time course of alignment."""

import xarray as xr
from matplotlib.figure import Figure

from misrecall.analysis.stacking import stack
from misrecall.jobs.paper_settings.radmard import FIGURE4_NETWORKS
from misrecall.jobs.results import Reads, Results
from misrecall.jobs.runs import warn_if_missed
from misrecall.papers.radmard.alignment_curves import table1_fit
from misrecall.papers.radmard.labels import NETWORK_COLOURS, TITLES
from misrecall.plotting import panels

TITLE = "Fig. 8: sigmoid fits to the alignment"
CAPTION = (
    "The authors' measure of plane alignment in feature-cued networks (simulated), averaged over "
    "all pairs of locations, with a four-parameter sigmoid and a flat line fitted from the start "
    "of delay 1. A sigmoid may fall as well as rise."
)


def reads(results: Results) -> Reads:
    return {
        "layout_planes": results.one_seed("layout_planes", FIGURE4_NETWORKS),
        "targets": results.targets(FIGURE4_NETWORKS),
    }


def gather(layout_planes: xr.Dataset, targets: list[str]) -> xr.Dataset:
    names = layout_planes["network"].to_numpy()
    fits = {name: table1_fit(layout_planes.sel(network=name, drop=True)) for name in names}
    data = stack(fits, "network")
    return warn_if_missed(data, targets)


def draw(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(11.5, 3.1))
    names = data["network"].to_numpy()
    for axes, name in zip(figure.subplots(1, len(names)), names, strict=True):
        fit, time = data.sel(network=name), panels.alignment_axes(axes, data)
        axes.plot(time, fit["alignment"], ".", color=NETWORK_COLOURS[name], label="network")
        axes.plot(time, fit["sigmoid"], "k", linewidth=1, label="sigmoid")
        axes.axhline(fit["flat"].item(), color="k", linestyle="--", linewidth=1, label="flat")
        axes.set_title(f"{TITLES[name]} (simulated)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower right", ncols=3)
    return figure
