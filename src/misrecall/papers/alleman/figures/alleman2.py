"""Alleman et al.'s Fig. 2: the neural correlates of swaps in the retrospective task."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from misrecall.jobs.results import Reads, Results
from misrecall.plotting import mechanism_panels as shared
from misrecall.plotting.style import PALETTE

TITLE = "Fig. 2: swaps in the retrospective task"
CAPTION = (
    "The retrospective task, with a column for each animal. B: the posterior of the share of swaps "
    "that are misbound in delay 1, pooled over sessions. D, H: how much further towards each "
    "alternative representation held-out swaps lie than correct trials, in 500 ms windows; 1 is "
    "all the way. F: the pooled posterior of delay 2 (darker is more probable), with a cross for "
    "each session's mean. G: the distances between the three representations, in SDs of a unit's "
    "rate. I: the share of swaps with an alternative representation, delay 2 minus delay 1, under "
    "matched priors and under the authors', with a line for each session. Bars and bands are 95% "
    "bootstrap intervals over sessions, and too narrow with under five. Panels A, C and E of the "
    "paper are schematics."
)
NAMES = shared.AXIS_NAMES["retro"]


def reads(results: Results) -> Reads:
    return {"mechanisms": results.dataset("recordings/mechanisms.nc")}


def gather(mechanisms: xr.Dataset) -> xr.Dataset:
    retro, means = (
        mechanisms.sel(task="retro", drop=True),
        mechanisms["share"].sel(statistic="mean", drop=True),
    )
    kept = ["delay1_histogram", "delay2_histogram", "squared_distance", "delay_gap"]
    course = shared.swap_effect(mechanisms, "retro")
    return shared.by_subject(
        mechanisms, share=means, course=course, **{name: retro[name] for name in kept}
    ).assign(
        session_share=shared.session_values(means),
        session_gap=shared.session_values(retro["delay_gap"]),
    )


def draw(data: xr.Dataset) -> Figure:
    animals = data.sizes["subject"]
    figure = Figure(figsize=(max(3.4 * animals, 6), 14))
    grid, late = figure.add_gridspec(6, animals), {k: NAMES[k] for k in ("colours", "cue")}
    shared_axes: dict[int, Axes] = {}
    for column in range(animals):
        sessions = shared.sessions_of(data, column)
        axes = figure.add_subplot(grid[0, column], title=f"{sessions['title'].item()}\nB   Delay 1")
        density = (
            sessions["delay1_histogram"].sel(statistic="mean") * sessions.sizes["colours_share"]
        )
        axes.bar(sessions["colours_share"], density, 0.05, color=PALETTE[0])
        axes.set(xlim=(0, 1), xlabel="Share of swaps that are misbound", ylabel="Density")
        for row, letter, events, names in [
            (1, "D", ["stimulus", "cue"], {"misbound": NAMES["misbound"]}),
            (4, "H", ["cue", "wheel"], late),
        ]:
            axes = shared.draw_courses(figure, grid[row, column], sessions["course"], events, names)
            axes.set_title(letter, loc="left")
            shown = data["course"].sel(axis=list(names))
            axes.set_ylim(min(-0.2, float(shown.min())), max(1.3, float(shown.max())))
            if shared_axes.setdefault(row, axes) is axes:
                axes.legend(handlelength=1, loc="upper left")
        shared.draw_delay2(
            figure.add_subplot(grid[2, column], title="F   Delay 2"), sessions, "retro"
        )
        _draw_triangle(figure.add_subplot(grid[3, column], title="G   Distances"), sessions)
        axes = figure.add_subplot(grid[5, column], title="I   Delay 2 − delay 1")
        axes.axhline(0, color="0.6", linewidth=0.7)
        axes.plot([0.1, 0.9], sessions["session_gap"].T, ".-", color="0.6", linewidth=0.8)
        shared.draw_interval(axes, [0, 1], sessions["delay_gap"])
        axes.set_xticks([0, 1], ["matched priors", "the authors'"])
        axes.set(xlim=(-0.5, 1.5), ylim=(-1, 1), ylabel="Share with an alternative")
    return figure


def _draw_triangle(axes: Axes, sessions: xr.Dataset) -> None:
    """Three distances fix a triangle, up to noise that may leave it flat."""
    squared = sessions["squared_distance"].sel(statistic="mean").clip(1e-6)
    base, side, across = (squared.sel(side=s).item() for s in ("colours", "cue", "colours_to_cue"))
    x = (base + side - across) / (2 * np.sqrt(base))
    corners = np.array([[0, 0], [np.sqrt(base), 0], [x, np.sqrt(max(side - x**2, 0))]])
    axes.plot(*corners[[0, 1, 2, 0]].T, color="0.5", linewidth=0.8)
    colours = ["0.3", shared.AXIS_COLOURS["colours"], shared.AXIS_COLOURS["cue"]]
    for corner, colour, name in zip(
        corners, colours, ["nominal", NAMES["colours"], NAMES["cue"]], strict=True
    ):
        axes.plot(*corner, "*", color=colour, markersize=10)
        axes.annotate(name, corner, (0, 7), textcoords="offset points", ha="center", fontsize=8)
    axes.margins(0.25)
    axes.set(aspect="equal", adjustable="datalim", xlabel="SDs", ylabel="SDs")
