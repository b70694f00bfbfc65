"""Dong, Fig. 4.1: errors beside people's."""

import xarray as xr
from matplotlib.figure import Figure

from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.capacity.panels import BANDS, MODELS, curves
from misrecall.papers.capacity.seeds import require_seeds
from misrecall.plotting.grids import canvas, lines

TITLE = "Fig. 4.1: errors beside people's"
CAPTION = (
    "Fig. 4.1: errors of the two models, and their variance (−2 ln R) and kurtosis beside "
    "people's. Bays (2014) is the thesis author's summary, with standard errors over people. "
    f"{BANDS}"
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("capacity/capacity2.nc")}


def draw(data: xr.Dataset) -> Figure:
    figure, (row,) = canvas(1, 4, "Networks are simulated; people are recorded", 3)
    models, people = part(require_seeds(data), "model"), part(data, "bays2014")
    for axes, name in zip(row, MODELS, strict=False):
        lines(
            axes,
            models["density"].sel(network=name, set_size=[1, 2, 4, 8]).mean("seed"),
            "set_size",
            "set size {}",
        )
        axes.set(
            xlabel="Error (rad)", ylabel="Density (per rad)", title=f"{name.capitalize()} loss"
        )
    for axes, name in zip(row[2:], ("variance", "kurtosis"), strict=True):
        curves(axes, models[name], MODELS, MODELS.values())
        axes.errorbar(
            people["set_size"],
            people[name],
            people[f"{name}_se"],
            color="0.1",
            marker="o",
            markersize=3,
            label="Bays 2014",
        )
        if "bays2009_variance" in data:
            other = part(data, "bays2009")
            axes.plot(
                other["set_size"],
                other[name],
                "s--",
                color="0.5",
                markersize=3,
                label="Bays et al. 2009, pooled",
            )
        axes.set(ylabel=f"Circular {name}")
        axes.legend(fontsize=7)
    return figure
