"""Panels that more than one figure uses."""

import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from misrecall.analysis.planes import last_step

ITEM_STYLES = [("o", "-", "upper item cued"), ("s", "--", "lower item cued")]
MOMENTS = {"delay1": "before the cue", "delay2": "at the response"}


def geometry_data(planes: xr.Dataset, example: xr.Dataset) -> xr.Dataset:
    """The time courses in `planes`, and the points of one `example` at the end of each delay."""
    ends = [last_step(example, epoch).drop_vars(["time", "epoch"]) for epoch in MOMENTS]
    both = xr.concat([end[["points", "alignment"]] for end in ends], "moment", data_vars="all")
    both = both.rename(alignment="points_alignment").assign_coords(moment=list(MOMENTS.values()))
    return planes[["alignment", "alignment_lower", "alignment_upper", "alignment_full"]].assign(
        both
    )


def draw_planes(figure: Figure, place: Any, points: xr.DataArray, title: str) -> None:
    """Two rings of (item, colour, component) points, each point in the colour that it codes."""
    if not np.isfinite(points).all():
        draw_missing(figure, place, title, "Too few accurate trials to measure the planes.")
        return
    axes: Any = figure.add_subplot(place, projection="3d")
    hues = colormaps["hsv"](points[points.dims[1]].to_numpy() / (2 * np.pi) % 1)
    for ring, (marker, line, _) in zip(points.to_numpy(), ITEM_STYLES, strict=True):
        axes.plot(*np.vstack([ring, ring[:1]]).T, line, color="0.25", linewidth=1)
        axes.scatter(*ring.T, c=hues, marker=marker, s=36, edgecolors="0.2", depthshade=False)
    reach = 1.05 * float(np.abs(points).max())  # one scale, so that angles are true
    for number, axis in enumerate("xyz", 1):
        axes.set(**{f"{axis}lim": (-reach, reach), f"{axis}ticklabels": []})
        getattr(axes, f"set_{axis}label")(f"PC {number}", labelpad=-12)
    axes.set_box_aspect((1, 1, 1))
    axes.view_init(24, -52)
    axes.set_title(title)
    handles = [Line2D([], [], color="0.25", marker=m, ls=ls, label=n) for m, ls, n in ITEM_STYLES]
    axes.legend(
        handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.03), ncols=2, fontsize=7
    )


def draw_missing(figure: Figure, place: Any, title: str, reason: str) -> None:
    """Say why a panel is empty."""
    axes = figure.add_subplot(place)
    axes.set_axis_off()
    axes.set_title(title)
    axes.text(0.5, 0.5, textwrap.fill(reason, 36), ha="center", va="center", color="0.35")


def draw_alignment(axes: Axes, planes: xr.Dataset, colour: Any) -> None:
    """Alignment over (seed, time), from stimulus onset: before it there is nothing to align."""
    time, epoch = planes["time"].to_numpy(), planes["epoch"].to_numpy()
    step = time[1] - time[0]
    since_cue = time - (time[epoch == "cue"][0] - step)
    for name in ("stimulus", "cue"):
        start, end = since_cue[epoch == name][[0, -1]] - [step, 0]
        axes.axvspan(start, end, color="0.9", linewidth=0)
        axes.text((start + end) / 2, 1.03, name, ha="center", va="bottom", fontsize=7.5)
    seen = epoch != "prestimulus"
    for seed in planes["seed"]:
        run, x = planes.sel(seed=seed).isel(time=seen), since_cue[seen]
        band = run["alignment_lower"], run["alignment_upper"]
        axes.fill_between(x, *band, color=colour, alpha=0.2, linewidth=0)
        axes.plot(x, run["alignment"], color=colour)
        axes.plot(x, run["alignment_full"], ":", color=colour, linewidth=1)
    axes.set(xlabel="Time from cue onset (s)", ylabel="Plane alignment (|cosine|)")
    axes.set(xlim=(since_cue[0] - 2 * step, since_cue[-1] + step), ylim=(-0.02, 1.11))


def alignment_legend(figure: Figure) -> None:
    handles = [
        Line2D([], [], color="0.2", label="one seed: three PCs, with 95% band"),
        Line2D([], [], color="0.2", linestyle=":", linewidth=1, label="one seed: all PCs"),
    ]
    figure.legend(handles=handles, loc="outside lower right", ncols=2)


def error_axis(axes: Axes, about: str, period: int) -> None:
    """Label an axis of errors, which are in radians on the full circle, in degrees."""
    ticks = np.linspace(-1, 1, 5)
    axes.set_xticks(np.pi * ticks, [f"{tick * period / 2:.0f}".replace("-", "−") for tick in ticks])
    axes.set_xlim(-np.pi, np.pi)
    axes.set_xlabel(f"Response − {about.replace('_', '-')} (degrees)")
    axes.set_ylabel("Density (per radian)" if period == 360 else "Density (per radian of 2θ)")
