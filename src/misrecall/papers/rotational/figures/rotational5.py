"""Ritter & Chadwick, Fig. 5: models and prefrontal spikes."""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.plotting.grids import canvas, heatmap, lines, missing
from misrecall.plotting.style import PALETTE

TITLE = "Fig. 5: models and prefrontal spikes"
CAPTION = (
    "Targeted dimensionality reduction of four models and of prefrontal spikes. The dashed "
    "line predicts one half of the trials by the other's means. Park et al. recorded other "
    "monkeys, cell by cell and in the delay alone, so they are no replication of the paper."
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("rotational/rotational5.nc")}


def draw(data: xr.Dataset) -> Figure:
    models = part(data, "model")
    columns = {
        f"{kind.capitalize()} (model)": models.sel(kind=kind) for kind in models["kind"].to_numpy()
    }
    recorded = {"park": "Monkeys (Park et al.)", "monkey": "Monkeys (Panichello et al.)"}
    columns |= {title: part(data, name) for name, title in recorded.items() if f"{name}_r2" in data}
    figure, grid = canvas(
        5, max(len(columns), 5), "Models are computed exactly; monkeys are recorded", 2.1
    )
    for column, (title, own) in zip(grid.T, columns.items(), strict=False):
        _tdr_column(column, own, title, "Time (s)" if title in recorded.values() else "Time")
    if len(columns) == 4:
        for row, axes in enumerate(grid[:, 4]):
            missing(axes, "" if row else "Spikes need data_folder,\nor rotational.sessions.")
    return figure


def _tdr_column(column: Any, data: xr.Dataset, title: str, time: str) -> None:
    column[0].plot(data["factors"], data["r2"], "o-", color="0.2", markersize=3)
    column[0].axhline(data["r2_baseline"], color="0.6", linestyle="--", linewidth=0.8)
    column[0].set(title=title, xlabel="Factors", ylabel="Held-out R²", xticks=data["factors"])
    lines(column[1], data["loading"], "factor", colours=PALETTE, marker=".")
    column[1].set(xlabel="Stimulus (°)", ylabel="Factors f and g")
    lines(column[2], data["population_psth"], "component", colours=PALETTE, linewidth=1)
    column[2].set(xlabel=time, ylabel="Population PSTHs")
    heatmap(column[3], data["alignment"], "Alignment", vmin=0, vmax=1)
    column[3].set(xlabel=time, ylabel=time)
    column[4].plot(data["time"], data["d_prime"], color="0.2")
    column[4].set(
        xlabel=time, ylabel="d′ of opposite stimuli", ylim=(min(0, data["d_prime"].min()), None)
    )
