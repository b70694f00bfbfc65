"""Yang et al., Fig. 7: uneven inhibition."""

import xarray as xr
from matplotlib.figure import Figure

from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.sensory_memory.ring_panels import (
    SEEDS,
    TRIALS,
    errors_over_time,
    mark_seeds,
    parameter_map,
)
from misrecall.papers.sensory_memory.stored import newer_part
from misrecall.plotting.grids import canvas

TITLE = "Fig. 7: uneven inhibition"
CAPTION = (
    "Excitation (α) and inhibition (β) that are both strongest at the cardinals. Maps are at "
    f"1 s, and a positive SD index means less scatter at the cardinals. {TRIALS} {SEEDS}"
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("sensory_memory/sensory_memory7.nc")}


def draw(data: xr.Dataset) -> Figure:
    figure, grid = canvas(2, 3)
    for row, name, example in zip(
        grid, ("bias", "sd_index"), ("attraction", "repulsion"), strict=True
    ):
        parameter_map(row[0], part(data, "map"), name)
        shown = part(data, example)
        errors_over_time(row[1:], shown, f"α = {shown['alpha']:g}, β = {shown['beta']:g}")
        mark_seeds(row[1:], newer_part(data, "seeds").sel(example=example))
    return figure
