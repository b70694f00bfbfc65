"""Ritter & Chadwick, Fig. 3: larger networks."""

import xarray as xr
from matplotlib.figure import Figure

from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.rotational.panels import EXACT, KINDS, by_kind, draw_matrix, draw_modes
from misrecall.papers.rotational.stored import require_current
from misrecall.plotting.grids import canvas

TITLE = "Fig. 3: larger networks"
CAPTION = (
    "Larger networks: their weights between modes, each mode's signal, their SNR against the "
    "ceiling for any linear network, and how their decoders weigh the input at each time. Every "
    "start is shown in E, and the paper's elsewhere."
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("rotational/rotational3.nc")}


def draw(data: xr.Dataset) -> Figure:
    require_current(data, "rotational_optima")
    figure, grid = canvas(3, 4, EXACT)
    examples = part(data, "example")
    kinds = {"A": "optimised", "B": "Legendre", "C": "feedforward"}
    for row, (letter, kind) in zip(grid, kinds.items(), strict=True):
        draw_matrix(row[0], examples["weights"].sel(kind=kind), f"{letter}: {kind}, 6 modes")
        draw_modes(row[1], examples["response"].sel(kind=kind), kind)
    for axes, weights, basis in zip(
        grid[0, 2:], data["largest"], ("neurons", "modes"), strict=True
    ):
        draw_matrix(axes, weights, f"D: optimised, 10 {basis}")

    # The two comparisons each take the height of two rows.
    cells = grid[0, 0].get_gridspec()
    for axes in grid[1:, 2:].flat:
        axes.remove()
    snr, filters = (figure.add_subplot(cells[1:, column]) for column in (2, 3))
    best = part(data, "optimised")
    snr.plot(best["size"], data["ceiling"], "--", color="0.5", linewidth=1, label="ceiling")
    drawn = snr.plot(best["size"], best["snr"], "o", color=KINDS["optimised"], markersize=4)
    drawn[0].set_label("optimised")
    by_kind(snr, part(data, "rivals")["rivals"], True, marker="o", markersize=3)
    snr.set(xlabel="Neurons", ylabel="SNR at time 50", xticks=best["size"], title="E: SNR")
    by_kind(filters, examples["filter"], False, linewidth=1)
    filters.set(xlabel="Time of the input", ylabel="Weight in the decision", title="F: filters")
    return figure
