"""Networks against two public recordings."""

import textwrap

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from misrecall.analysis.parts import part, together
from misrecall.jobs.paper_settings.brains import HOW_TO_GET, MODELS, MONKEYS, PEOPLE, TITLES
from misrecall.jobs.results import Reads, Results
from misrecall.papers.brains.inputs import of_recordings, opened
from misrecall.plotting import panels
from misrecall.plotting.style import PALETTE

TITLE = "Networks against real recordings"
CAPTION = (
    "Left: how well each model's geometry in the delays matches each area's, by cross-validated "
    "representational similarity. A mark is one seed, with a 95% interval over cells or people, "
    "and is hollow if its network missed the behaviour. A black line is the noise ceiling. Under "
    "each area is its verdict. Top right: the share of a display's code that is kept on error "
    "trials, in the monkeys and in three circuits. Bottom right: the overlap of two remembered "
    "locations' codes, corrected for noise. Areas are recorded (Mozumder & Constantinidis 2023; "
    "Li et al. 2025), and networks are simulated. power.csv says how often a true model would win."
)
# Each model's label, colour and marker.
STYLES = {
    "optimal": ("task-optimal network", PALETTE[0], "o"),
    "swaps": ("network that swaps", PALETTE[3], "o"),
    "guesses": ("network that guesses", PALETTE[2], "o"),
    "priority": ("network with people's SDs", PALETTE[3], "o"),
    "untrained": ("untrained network", "0.55", "s"),
    "stimuli_only": ("stimuli, in one code", "0.25", "^"),
    "stimuli_apart": ("stimuli, in two codes", "0.25", "v"),
}
CIRCUITS = {"order mistaken": PALETTE[4], "rule mistaken": PALETTE[9], "late choice": PALETTE[3]}
EPOCHS = {"stimulus1": "first", "delay1": "delay 1", "stimulus2": "second", "delay2": "delay 2"}


def reads(results: Results) -> Reads:
    return of_recordings(results)


def gather(tables: list[str], measures: list[str]) -> xr.Dataset:
    found, measured = opened(tables, measures)
    if not measured:
        return xr.Dataset()
    rows = found["scores"].merge(found["verdicts"][["recording", "area", "verdict"]])
    rows["missed"] = rows["missed"].notna()
    scores = xr.Dataset({name: ("row", rows[name].tolist()) for name in rows})
    warning = " ".join(filter(None, (data.attrs["warning"] for data in measured.values())))
    return together({"scores": scores, **measured}).assign_attrs(warning=warning)


def draw(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(13, 8.5))
    grid = figure.add_gridspec(2, 2, width_ratios=[2.3, 1])
    for row, name in enumerate(MODELS):
        if f"{name}_source" not in data.dims:
            panels.draw_missing(figure, grid[row, :], TITLES[name], f"No data. {HOW_TO_GET}")
            continue
        scores = part(data, "scores").to_dataframe()
        axes = figure.add_subplot(grid[row, 0], title=f"{TITLES[name]} against simulated networks")
        _draw_scores(axes, scores[scores["recording"] == name])
        beside = {MONKEYS: _draw_errors, PEOPLE: _draw_overlap}[name]
        beside(figure.add_subplot(grid[row, 1]), part(data, name))
    return figure


def _draw_scores(axes: Axes, scores: pd.DataFrame) -> None:
    labels, areas = [], scores.groupby("area", sort=False)
    for place, (area, rows) in enumerate(areas):
        for x, row in zip(
            place + np.linspace(-0.36, 0.36, len(rows)), rows.itertuples(), strict=True
        ):
            _, colour, marker = STYLES[str(row.model)]
            axes.plot([x, x], [row.lower, row.upper], color=colour, linewidth=0.8)
            face = "w" if row.missed else colour
            axes.plot([x], [row.score], marker, color=colour, markerfacecolor=face, markersize=4)
        axes.hlines(rows["ceiling"].iloc[0], place - 0.42, place + 0.42, "k", linewidth=1.2)
        labels.append(f"{area}\n{textwrap.fill(rows['verdict'].iloc[0], 130 // len(areas))}")
    axes.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    axes.set_xticks(range(len(labels)), labels, fontsize=7.5)
    axes.set(ylabel="Similarity (whitened cosine)", ylim=(None, 1.35), yticks=np.linspace(0, 1, 6))
    keys = [STYLES[model] for model in scores["model"].unique()]
    handles = [Line2D([], [], color=c, marker=m, linewidth=0, label=text) for text, c, m in keys]
    handles.append(Line2D([], [], color="k", label="noise ceiling"))
    axes.legend(handles=handles, ncols=4, loc="upper center", fontsize=7.5)


def _draw_errors(axes: Axes, data: xr.Dataset) -> None:
    data, markers = data.sel(epoch=list(EPOCHS)), ["o", "s"]
    for source in data["source"].to_numpy():
        at, (name, _, seed) = data.sel(source=source), source.partition(", seed ")
        if seed:
            label = f"{name} (simulated)" if seed == "0" else None
            axes.plot(at["kept"], color=CIRCUITS[name], linewidth=1, label=label)
        else:
            x, reach = np.arange(len(EPOCHS)) + 0.16 * len(markers) - 0.24, at["upper"] - at["kept"]
            axes.errorbar(x, at["kept"], reach, color="k", fmt=markers.pop(0), label=name)
    axes.set_xticks(range(len(EPOCHS)), list(EPOCHS.values()))
    axes.set(title="When does an error show?", xlabel="Epoch", ylabel="Share of the code kept")
    axes.legend(fontsize=7.5, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.14))


def _draw_overlap(axes: Axes, data: xr.Dataset) -> None:
    names = data["source"].to_numpy()
    for place, source in enumerate(names):
        at, (model, _, seed) = data.sel(source=source), source.partition(", seed ")
        colour = STYLES[model][1] if seed else "k"
        axes.plot([at["lower"], at["upper"]], [-place] * 2, color=colour, linewidth=1)
        axes.plot(at["cosine"], -place, "o", color=colour, markersize=4)
        if at["cosine"].isnull():
            axes.text(0.5, -place, "no clear code", ha="center", va="center", size=7, color="0.4")
    for level in (0, 1):
        axes.axvline(level, color="0.8", linewidth=0.8, zorder=0)
    axes.set_yticks(-np.arange(len(names)), names, fontsize=7.5)
    axes.set_ylim(0.4 - len(names), 0.6)
    axes.set(title="Do two items share a code?", xlabel="Cosine between their codes")
    axes.set_xlim(max(axes.get_xlim()[0], -1.1), min(axes.get_xlim()[1], 2.1))
