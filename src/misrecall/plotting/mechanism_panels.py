"""Panels and numbers that the figures of swap mechanisms share."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from misrecall.analysis.mechanisms.summary import over_sessions
from misrecall.plotting.style import PALETTE

AXIS_COLOURS = {"misbound": PALETTE[0], "colours": PALETTE[2], "cue": PALETTE[1]}
# The paper names the same two alternatives differently in each task.
AXIS_NAMES = {
    "retro": {"misbound": "misbound", "colours": "misselected", "cue": "misinterpreted"},
    "pro": {"colours": "misbound", "cue": "misselected cue"},
}
NO_SWAPS = "This network has too few swaps, or too few correct trials, to compare."
CORNERS = np.array([[0, 0], [1, 0], [0.5, np.sqrt(0.75)]])


def by_subject(mechanisms: xr.Dataset, **per_session: xr.DataArray) -> xr.Dataset:
    """Each of `per_session` over animals, with what every such figure says about its sources."""
    data = xr.Dataset({name: over_sessions(values) for name, values in per_session.items()})
    subject = mechanisms["subject"].to_numpy()
    planted = dict(zip(subject, mechanisms["planted"].to_numpy(), strict=True))
    simulated = " (simulated)" * (mechanisms.attrs["source"] != "recorded")
    titles = [("Planted: " if planted[name] else "") + name + simulated for name in planted]
    data = data.assign_coords(title=("subject", titles), session_subject=("session", subject))
    data.attrs["source"] = mechanisms.attrs["source"]
    if doubtful := int(((mechanisms["warning"] != "") | mechanisms["weak"]).sum()):
        data.attrs["warning"] = (
            f"Do not trust the mixtures of {doubtful} session(s): see sessions.csv"
        )
    return data


def sessions_of(data: xr.Dataset, index: int) -> xr.Dataset:
    """One animal's part of a figure's numbers."""
    of_subject = data["session_subject"].to_numpy() == data["subject"].to_numpy()[index]
    return data.isel(subject=index, session=of_subject)


def swap_effect(mechanisms: xr.Dataset, task: str) -> xr.DataArray:
    """Over time: how much further along each axis swaps lie than correct trials.

    An axis has no length until what it exchanges has been shown, so it is left out before that.
    """
    position = mechanisms["position"].sel(task=task, drop=True)
    event, begun = position["event"], position["centre"] > -0.2
    first, second = ("stimulus", "cue") if task == "retro" else ("cue", "stimulus")
    both = (event == "wheel") | ((event == second) & begun)
    stored = (task == "retro") & (position["axis"] == "misbound") & ((event != first) | begun)
    position = position.where(both | stored)
    return position.diff("response_type").squeeze("response_type", drop=True)


def network_course(mechanisms: xr.Dataset, task: str) -> xr.Dataset:
    """A network's `swap_effect` over its seeds, as `<task>_course`. Empty if it has no swaps."""
    if "problem" in mechanisms.attrs:
        return xr.Dataset()
    summary = by_subject(mechanisms, course=swap_effect(mechanisms, task))
    course = summary["course"].isel(subject=0, drop=True)
    return xr.Dataset({f"{task}_course": course}, attrs=summary.attrs)


def draw_course(axes: Axes, course: xr.DataArray, event: str, names: dict[str, str]) -> None:
    """A (statistic, axis, event, centre) time course about one event."""
    axes.axhline(0, color="0.6", linewidth=0.7)
    axes.axvline(0, color="0.6", linewidth=0.7)
    for axis, name in names.items() if event in course["event"] else ():
        mean, lower, upper = course.sel(axis=axis, event=event).transpose("statistic", "centre")
        style: dict[str, Any] = {"color": AXIS_COLOURS[axis]}
        axes.fill_between(course["centre"], lower, upper, alpha=0.2, linewidth=0, **style)
        axes.plot(course["centre"], mean, label=name, **style)
    axes.set(xlabel=f"From {event} (s)")


def draw_courses(
    part: FigureBase, place: Any, course: xr.DataArray, events: list[str], names: dict[str, str]
) -> Axes:
    """`draw_course` about several events, side by side. Returns the first axes."""
    row = place.subgridspec(1, len(events)).subplots(sharey=True)
    for axes, event in zip(row, events, strict=True):
        draw_course(axes, course, event, names)
    row[0].set_ylabel("Swap − correct")
    return row[0]


def draw_interval(axes: Axes, x: Any, summary: xr.DataArray, **style: Any) -> None:
    """The mean of (statistic, ...) values, with its interval."""
    mean, lower, upper = summary.transpose("statistic", ...).to_numpy()
    style = {"marker": "o", "color": "k"} | style
    axes.vlines(x, lower, upper, color=style["color"], linewidth=1.2)
    axes.plot(x, mean, linestyle="", markersize=4, **style)


def draw_simplex(axes: Axes, labels: tuple[str, str, str]) -> None:
    """A triangle whose corners are, in order, left, right and top."""
    axes.fill(*CORNERS.T, facecolor="none", edgecolor="0.3", linewidth=0.8)
    for (x, y), label in zip(CORNERS, labels, strict=True):
        axes.text(x, y + (0.03 if y else -0.11), label, ha="center", fontsize=8)
    axes.set(aspect="equal", xlim=(-0.2, 1.2), ylim=(-0.15, 1))
    axes.set_axis_off()


def draw_delay2(axes: Axes, sessions: xr.Dataset, task: str) -> None:
    """One animal's pooled posterior over the three representations, with its sessions' means."""
    colours, cue = np.meshgrid(sessions["colours_share"], sessions["cue_share"], indexing="ij")
    mass = sessions["delay2_histogram"].sel(statistic="mean").to_numpy()
    inside = (colours + cue < 1.01) & (mass > 0)
    x, y = (np.stack([colours, cue], -1)[inside] @ CORNERS[1:]).T
    shade = {"c": np.sqrt(mass[inside]), "cmap": "Blues", "vmin": 0}
    axes.scatter(x, y, s=42, marker="h", linewidths=0, **shade)
    means = sessions["session_share"].sel(quantity=[f"{task}_colours", f"{task}_cue"]).to_numpy()
    axes.plot(*(means @ CORNERS[1:]).T, "x", color=PALETTE[3], markersize=5)
    draw_simplex(axes, ("nominal", AXIS_NAMES[task]["colours"], AXIS_NAMES[task]["cue"]))


def session_values(values: xr.DataArray) -> xr.DataArray:
    """Per-session values, fit to sit beside the animals'."""
    return values.drop_vars("subject")
