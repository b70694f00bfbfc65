"""The mechanism of swaps in recordings and in networks, by the analysis of Alleman et al."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from misrecall.analysis.mechanisms.summary import CLAIMED, MECHANISMS
from misrecall.jobs.results import Reads, Results
from misrecall.jobs.runs import warn_if_missed
from misrecall.papers.alleman.figures.alleman3 import draw_decoding
from misrecall.papers.alleman.inputs import mechanisms_everywhere
from misrecall.plotting import mechanism_panels as shared
from misrecall.plotting import panels

TITLE = "The mechanism of swaps, in recordings and networks"
CAPTION = (
    "Top: the share of retrospective swaps that each mechanism explains, with a dot and a 95% "
    "interval for each session. A mechanism is claimed where the interval clears the dotted line. "
    "Dashes mark what was planted in simulated sessions. Misselection counts only the exchanges of "
    "colour that were not there before the cue. Middle and bottom: the same analyses on the "
    "nullspace of two networks with 10% swaps (simulated), with a dot for each seed and bands that "
    "span the seeds. In monkeys, Alleman et al. found mostly misselection: of the colours in the "
    "retrospective task, and in the prospective task of a cue that delay 1 still held. Last panel "
    "of the middle row: plane alignment in the pooled sessions, corrected for noise, with a 95% "
    "band over trials."
)
PROSPECTIVE = {"pro_colours": "misbound\ncolours", "pro_cue": "wrong cue"}


def reads(results: Results) -> Reads:
    return mechanisms_everywhere(results)


def gather(
    mechanisms: xr.Dataset,
    retro: xr.Dataset,
    pro: xr.Dataset,
    pooled: xr.Dataset,
    targets: list[str],
) -> xr.Dataset:
    data = shared.by_subject(mechanisms, delay_gap=mechanisms["delay_gap"])
    for name in ("share", "planted", "planted_share"):
        data[name] = shared.session_values(mechanisms[name])
    for task, network in [("retro", retro), ("pro", pro)]:
        if not (summary := shared.network_course(network, task)):
            continue
        data = data.assign(summary)
        seeds = (
            network.sel(task=task, drop=True).drop_vars("subject").rename(session=f"{task}_seed")
        )
        data[f"{task}_share"], data[f"{task}_accuracy"] = seeds["share"], seeds["cue_accuracy"]
        if "warning" in summary.attrs:
            data.attrs.setdefault("warning", summary.attrs["warning"])
    data = data.assign(panels.pooled_data(pooled)).assign_attrs(
        sessions_source=data.attrs["source"], source="simulated"
    )
    return warn_if_missed(data, targets)


def draw(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(12, 8.6))
    top, middle, bottom = figure.subfigures(3, squeeze=False).flat
    for index, axes in enumerate(top.subplots(1, data.sizes["subject"], squeeze=False).flat):
        sessions = shared.sessions_of(data, index)
        _draw_shares(axes, sessions["share"], {name: name for name in MECHANISMS})
        axes.set_title(sessions["title"].item())
        if sessions["planted"][0] != "":
            truth = [
                float(sessions["planted_share"][0]) * (sessions["planted"][0] == m)
                for m in MECHANISMS
            ]
            axes.hlines(truth, np.arange(3) - 0.35, np.arange(3) + 0.35, "firebrick", "--")

    place = _draw_network(middle, data, "retro", {name: name for name in MECHANISMS})
    axes = middle.add_subplot(place, title=f"Pooled sessions ({data.attrs['sessions_source']})")
    panels.draw_pooled(axes, data)
    axes.set(xlabel="From cue (s)", ylabel="Plane alignment (|cosine|)", ylim=(-0.02, 1.2))

    place = _draw_network(bottom, data, "pro", PROSPECTIVE)
    if "pro_accuracy" in data:
        axes = bottom.add_subplot(place, title="Prospective network (simulated)")
        draw_decoding(axes, data["pro_accuracy"].rename(pro_seed="session"))
        axes.legend(axes.lines[1:], ["delay 1", "delay 2"], loc="center left")
    return figure


def _draw_network(part: FigureBase, data: xr.Dataset, task: str, labels: dict[str, str]) -> Any:
    """A network's shares and time course. Returns the place that is left in the row."""
    grid = part.add_gridspec(1, 3, width_ratios=[1, 1.8, 1])
    title = f"{task.title()}spective network (simulated)"
    if f"{task}_course" not in data:
        panels.draw_missing(part, grid[:2], title, shared.NO_SWAPS)
        return grid[2]
    _draw_shares(part.add_subplot(grid[0], title=title), data[f"{task}_share"], labels)
    events = ["stimulus", "cue", "wheel"] if task == "retro" else ["stimulus", "wheel"]
    first = shared.draw_courses(
        part, grid[1], data[f"{task}_course"], events, shared.AXIS_NAMES[task]
    )
    first.legend(handlelength=1)
    return grid[2]


def _draw_shares(axes: Axes, share: xr.DataArray, labels: dict[str, str]) -> None:
    for index, name in enumerate(labels):
        values = share.sel(quantity=name)
        count = values.isel(statistic=0).size
        shared.draw_interval(axes, index + 0.5 * (np.arange(count) + 0.5) / count - 0.25, values)
    axes.axhline(CLAIMED, color="0.5", linestyle=":", linewidth=1)
    axes.set_xticks(range(len(labels)), list(labels.values()), rotation=15, fontsize=8)
    axes.set(xlim=(-0.5, len(labels) - 0.5), ylim=(-0.03, 1.03), ylabel="Share of swaps")
