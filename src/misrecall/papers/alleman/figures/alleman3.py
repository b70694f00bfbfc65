"""Alleman et al.'s Fig. 3: the neural correlates of swaps in the prospective task."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from misrecall.jobs.results import Reads, Results
from misrecall.plotting import mechanism_panels as shared
from misrecall.plotting.style import PALETTE

TITLE = "Fig. 3: swaps in the prospective task"
CAPTION = (
    "The prospective task, with a column for each animal. C, F: a cue decoder's accuracy on "
    "held-out correct trials and on swaps, in each delay, with a dot for each session. E: the "
    "pooled posterior of delay 2 (darker is more probable), with a cross for each session's mean. "
    "G: the decoder's accuracy in delay 1 minus that in delay 2. Bottom: how much further towards "
    "each alternative representation swaps lie than correct trials, in 500 ms windows. Bars and "
    "bands are 95% bootstrap intervals over sessions, and too narrow with under five. Panels A, B "
    "and D of the paper are schematics."
)
DELAYS = {"delay1": ("C   delay 1", "o", PALETTE[0]), "delay2": ("F   delay 2", "s", PALETTE[3])}


def reads(results: Results) -> Reads:
    return {"mechanisms": results.dataset("recordings/mechanisms.nc")}


def gather(mechanisms: xr.Dataset) -> xr.Dataset:
    pro = mechanisms.sel(task="pro", drop=True)
    means = pro["share"].sel(statistic="mean", drop=True)
    accuracy = pro["cue_accuracy"].sel(period=list(DELAYS))
    return shared.by_subject(
        mechanisms,
        share=means,
        course=shared.swap_effect(mechanisms, "pro"),
        delay2_histogram=pro["delay2_histogram"],
        accuracy_loss=-accuracy.diff("period").squeeze("period", drop=True),
    ).assign(
        session_share=shared.session_values(means),
        session_accuracy=shared.session_values(accuracy),
    )


def draw(data: xr.Dataset) -> Figure:
    animals = data.sizes["subject"]
    figure = Figure(figsize=(max(3.4 * animals, 6), 9.5))
    grid, names = figure.add_gridspec(4, animals), shared.AXIS_NAMES["pro"]
    for column in range(animals):
        sessions = shared.sessions_of(data, column)
        decoding = figure.add_subplot(grid[0, column], title=sessions["title"].item())
        draw_decoding(decoding, sessions["session_accuracy"])
        shared.draw_delay2(
            figure.add_subplot(grid[1, column], title="E   Delay 2"), sessions, "pro"
        )
        axes = figure.add_subplot(grid[2, column], title="G   Delay 1 − delay 2")
        axes.axhline(0, color="0.6", linewidth=0.7)
        shared.draw_interval(axes, [0, 1], sessions["accuracy_loss"])
        axes.set_xticks([0, 1], ["correct", "swap"])
        axes.set(xlim=(-0.5, 1.5), ylim=(-1, 1), ylabel="Cue decoding accuracy")
        axes = shared.draw_courses(
            figure, grid[3, column], sessions["course"], ["stimulus", "wheel"], names
        )
        shown = data["course"].sel(axis=list(names))
        axes.set_ylim(min(-0.2, float(shown.min())), max(1.3, float(shown.max())))
        if column == 0:
            axes.legend(handlelength=1, loc="upper left")
            decoding.legend(loc="upper left", handletextpad=0)
    return figure


def draw_decoding(axes: Axes, accuracy: xr.DataArray) -> None:
    """(session, period, response_type) accuracies of the cue decoder."""
    axes.plot([0, 1], [0, 1], color="0.6", linewidth=0.7)
    for delay, (label, marker, colour) in DELAYS.items():
        correct, swap = accuracy.sel(period=delay).transpose("response_type", "session")
        axes.plot(correct, swap, marker, color=colour, label=label, markersize=4)
    axes.set(xlim=(0, 1.03), ylim=(-0.03, 1.03))
    axes.set(xlabel="Cue accuracy, correct trials", ylabel="Cue accuracy, swaps")
