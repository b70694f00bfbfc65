"""Draws `analysis.comparison.compare`: the first source as points, and the others as lines."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from misrecall.plotting.style import COLOURS, PALETTE

DASHES = ("-", "--", ":", "-.")


def draw(data: xr.Dataset) -> Figure:
    points, panels = (data.drop_dims(other).to_dataframe() for other in ("panel", "point"))
    first, *others = points["who"].unique()
    rows, columns = panels["row"].max() + 1, panels["row"].value_counts().max()
    figure = Figure(figsize=(max(2.9 * columns, 7), 2.6 * rows + 0.5))
    grid = figure.add_gridspec(rows, columns)
    for (index, panel), column in zip(
        panels.iterrows(), panels.groupby("row").cumcount(), strict=True
    ):
        axes = figure.add_subplot(grid[panel["row"], column])
        in_row = points["of_panel"].isin(panels.index[panels["row"] == panel["row"]])
        names = sorted(set(points[in_row]["group"]) - {""})
        _panel(axes, panel, points[points["of_panel"] == index], names, first, others)
        if panel["group_label"] and column == 1:  # a row's panels share their groups
            marks = [Line2D([], [], color=PALETTE[k]) for k in range(len(names))]
            axes.legend(marks, names, title=panel["group_label"], title_fontsize=8)
    marks = [Line2D([], [], color=COLOURS["observed"], marker="o", markersize=4, linestyle="")]
    marks += [
        Line2D([], [], color=COLOURS["network"], linestyle=_dash(k)) for k in range(len(others))
    ]
    figure.legend(marks, [first, *others], loc="outside lower center", ncols=min(len(marks), 4))
    return figure


def _panel(
    axes: Axes,
    panel: pd.Series,
    points: pd.DataFrame,
    groups: list[str],
    first: str,
    others: list[str],
) -> None:
    apart = bool(panel["ticks"])  # no line joins categories
    for group, in_group in points.groupby("group"):
        colour = PALETTE[groups.index(group)] if group else None
        theirs = in_group[in_group["who"] == first]
        axes.errorbar(
            *(theirs["x"], theirs["y"], 1.96 * theirs["se"]),
            fmt="o",
            markersize=3,
            linewidth=0.8,
            color=colour or COLOURS["observed"],
        )
        for number, who in enumerate(others):
            line = in_group[in_group["who"] == who]
            axes.plot(
                *(line["x"], line["y"]),
                color=colour or COLOURS["network"],
                linestyle="" if apart else _dash(number),
                marker="_" if apart else "",
                markersize=14,
                linewidth=1.2,
            )
    if panel["ticks"]:
        ticks = panel["ticks"].split("\n")
        long = sum(map(len, ticks)) > 24
        axes.set_xticks(
            np.arange(len(ticks)), ticks, rotation=30 * long, ha="right" if long else "center"
        )
    if panel["kind"] == "histogram":
        axes.set_ylim(bottom=0)
    axes.set(xlabel=panel["x_label"], ylabel=panel["y_label"])


def _dash(number: int) -> Any:
    return DASHES[number % len(DASHES)]
