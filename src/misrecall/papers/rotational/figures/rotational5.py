"""Ritter & Chadwick, Fig. 5: models and prefrontal spikes."""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from misrecall.analysis.code_changes import VISIBLE
from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.rotational.stored import require_current
from misrecall.plotting.grids import canvas, heatmap, lines, missing
from misrecall.plotting.style import PALETTE

TITLE = "Fig. 5: models and prefrontal spikes"
CAPTION = (
    "Targeted dimensionality reduction of the models and of prefrontal spikes. The optimised "
    "models are from the paper's start. In the first row, the dashed line predicts one half of the "
    "trials by the other's means. Paths begin at their dots. A dimension counts above the dotted "
    "line. Park et al. recorded other monkeys, cell by cell and in the delay alone, so they are no "
    "replication of the paper."
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("rotational/rotational5.nc")}


def draw(data: xr.Dataset) -> Figure:
    require_current(data, "rotational_tdr")
    models, columns = part(data, "model"), {}
    for kind in models["kind"].to_numpy():
        name, _, start = kind.partition(", start ")
        if start in ("", "0"):
            columns[name.capitalize()] = models.sel(kind=kind)
    recorded = {"park": "Monkeys (Park et al.)", "monkey": "Monkeys (Panichello et al.)"}
    recordings = {
        title: part(data, name) for name, title in recorded.items() if f"{name}_r2" in data
    }
    label = "Models are computed exactly; monkeys are recorded"
    figure, grid = canvas(6, len(columns) + max(len(recordings), 1), label, 2.1)
    for column, (title, source) in zip(grid.T, (columns | recordings).items(), strict=False):
        _tdr_column(column, source, title, "Time (s)" if title in recordings else "Time")
    for axes in grid[5, : len(columns)]:
        axes.set_ylim(0, 1.05 * models["snr"].max())
    if not recordings:
        for row, axes in enumerate(grid[:, -1]):
            missing(axes, "" if row else "Spikes need data_folder,\nor rotational.sessions.")
    return figure


def _tdr_column(column: Any, data: xr.Dataset, title: str, time: str) -> None:
    fit, loadings, paths, spectrum, alignment, snr = column
    fit.plot(data["factors"], data["r2"], "o-", color="0.2", markersize=3)
    fit.axhline(data["r2_baseline"], color="0.6", linestyle="--", linewidth=0.8)
    fit.set(title=title, xlabel="Factors", ylabel="B: held-out R²", xticks=data["factors"])
    lines(loadings, data["loading"], "factor", colours=PALETTE, marker=".")
    loadings.set(xlabel="Stimulus (°)", ylabel="C, D: factors f and g")

    first, *others = data["population_psth"].to_numpy()
    for index, (other, colour) in enumerate(zip(others, PALETTE, strict=False)):
        paths.plot(
            first, other, "o-", markevery=[0], markersize=3, color=colour, label=f"PC {index + 2}"
        )
    reach = 1.1 * max(abs(data["population_psth"][1:]).max(), 0.01 * abs(first).max())
    paths.set(xlabel="PC 1", ylabel="E, F: population PSTHs", ylim=(-reach, reach))
    paths.legend(fontsize=7)
    spectrum.bar(data["rank"], data["spectrum"], color="0.4")
    spectrum.axhline(VISIBLE, color="0.2", linestyle=":", linewidth=0.8)
    spectrum.set(xlabel="Component", ylabel="S10B: singular value", xticks=data["rank"])

    heatmap(alignment, data["alignment"], "G, H: alignment", vmin=0, vmax=1)
    alignment.set(xlabel=time, ylabel=time)
    snr.plot(data["time"], data["snr"], color="0.2")
    snr.set(xlabel=time, ylabel="I, J: SNR", ylim=(min(0, data["snr"].min()), None))
