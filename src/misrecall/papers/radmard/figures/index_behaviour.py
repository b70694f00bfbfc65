"""The errors of the index-cued networks, and the mixtures fitted to them."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from misrecall.jobs.paper_settings.radmard import INDEX_NETWORKS
from misrecall.jobs.results import Reads, Results
from misrecall.papers.radmard.labels import NETWORK_COLOURS, TITLES
from misrecall.plotting import panels

TARGET = "index"
TITLE = "Errors of the index-cued networks"
CAPTION = (
    "Errors of the networks on fresh, free-running trials (simulated), about the cued colour (top) "
    "and the other colour (bottom), averaged over seeds. Swaps show as a peak at zero in the "
    "bottom row; the gap beside it is there because the two colours are kept apart. Black lines "
    "are the fitted correct/swap/guess mixture. The scale is logarithmic."
)


def reads(results: Results) -> Reads:
    return {"all_behaviour": results.every_seed("behaviour", INDEX_NETWORKS)}


def gather(all_behaviour: xr.Dataset) -> xr.Dataset:
    """`all_behaviour` is stacked over network and seed."""
    return all_behaviour


def draw(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(10.5, 5))
    grid = figure.subplots(2, data.sizes["network"], sharey=True, squeeze=False)
    edges = np.linspace(-np.pi, np.pi, data.sizes["error"] + 1)
    for column, name in zip(grid.T, data["network"].to_numpy(), strict=True):
        mean = data[["observed", "predicted", "swap_rate", "sd"]].sel(network=name).mean("seed")
        for axes, about in zip(column, data["about"].to_numpy(), strict=True):
            part = mean.sel(about=about)
            axes.stairs(
                part["observed"],
                edges,
                fill=True,
                color=NETWORK_COLOURS[name],
                alpha=0.6,
                label="network",
            )
            axes.plot(part["error"], part["predicted"], "k", linewidth=1, label="fitted mixture")
            axes.set(yscale="log", ylim=(1e-3, 20))
            axes.yaxis.set_major_formatter("{x:g}")
            panels.error_axis(axes, about, 360)
        column[0].set_title(
            f"{TITLES[name]} (simulated)\n"
            f"swap rate {mean['swap_rate']:.3f}, SD {mean['sd']:.3f} rad"
        )
    grid[0, 0].legend(loc="upper right")
    return figure
