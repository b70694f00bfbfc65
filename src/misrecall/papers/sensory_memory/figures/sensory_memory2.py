"""Yang et al., Fig. 2: the Bayesian observer."""

import xarray as xr
from matplotlib.figure import Figure

from misrecall.jobs.results import Reads, Results
from misrecall.papers.sensory_memory.ring_panels import (
    by_orientation,
    orientation_axis,
)
from misrecall.plotting.grids import canvas, lines

TITLE = "Fig. 2: the Bayesian observer"
CAPTION = (
    "An efficient Bayesian observer whose estimate, with memory noise, is its next stimulus. "
    "Above: distributions for six stimuli. Below: its errors after each iteration."
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("sensory_memory/sensory_memory2.nc")}


def draw(data: xr.Dataset) -> Figure:
    figure, grid = canvas(2, 3, "Model, computed exactly")
    (prior, likelihood, held), (bias, sd, spare) = grid
    prior.plot(data["angle"], data["prior"], color="0.2")
    some = data.isel(target=slice(1, -1, 2))
    lines(likelihood, some["likelihood"], "target")
    lines(held, some["remembered"], "target")
    for axes, title in [
        (prior, "Prior"),
        (likelihood, "Measurements"),
        (held, "After one iteration"),
    ]:
        orientation_axis(axes, "Density (per °)")
        axes.set(title=title, ylim=(0, None))
    by_orientation(bias, data, "bias", "iteration", "iteration {}")
    by_orientation(sd, data, "sd", "iteration")
    spare.set_axis_off()
    return figure
