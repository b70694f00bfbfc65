"""Ritter & Chadwick, Fig. 3: larger networks."""

import xarray as xr
from matplotlib.figure import Figure

from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.rotational.panels import EXACT, by_kind, draw_matrix, draw_modes
from misrecall.plotting.grids import canvas

TITLE = "Fig. 3: larger networks"
CAPTION = (
    "Larger networks: their weights between modes, each mode's signal, their SNR against the "
    "ceiling for any linear network, and how their decoders weigh the input at each time."
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("rotational/rotational3.nc")}


def draw(data: xr.Dataset) -> Figure:
    figure, grid = canvas(3, 4, EXACT)
    examples = part(data, "example")
    for row, kind in zip(grid, ("optimised", "Legendre", "feedforward"), strict=True):
        draw_matrix(row[0], examples["weights"].sel(kind=kind), f"{kind.capitalize()}, 6 modes")
        draw_modes(row[1], examples["response"].sel(kind=kind), kind)
    for axes, weights, basis in zip(
        grid[0, 2:], data["largest"], ("neurons", "modes"), strict=True
    ):
        draw_matrix(axes, weights, f"Optimised, 10 {basis}")
    by_kind(grid[1, 2], part(data, "snr")["snr"], True, marker="o", markersize=3)
    grid[1, 2].set(xlabel="Neurons", ylabel="SNR at time 50", xticks=data["snr_size"])
    by_kind(grid[1, 3], examples["filter"], False, linewidth=1)
    grid[1, 3].set(xlabel="Time of the input", ylabel="Weight in the decision")
    for axes in grid[2, 2:]:
        axes.set_axis_off()
    return figure
