"""The figures of `misrecall plan`. Each is drawn from one of its tables."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, NullFormatter

MARKERS = "os^Dv<>"


@dataclass(frozen=True)
class Drawing:
    table: str
    index: list[str]
    columns: list[str]
    draw: Callable[[xr.Dataset], Figure]
    caption: str

    def gather(self, table: pd.DataFrame) -> xr.Dataset:
        data = xr.Dataset.from_dataframe(table.set_index(self.index)[self.columns].astype(float))
        order = {name: table[name].drop_duplicates().tolist() for name in self.index}
        return data.sel(order).assign_coords(
            {name: np.array(labels) for name, labels in order.items()}
        )


def draw_power(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(10.5, 3.6))
    name, effect = data["parameter"].item(), data["effect"].item()
    data = data.squeeze(["parameter", "effect"])
    found, null = figure.subplots(1, 2)
    found.set(title=f"With {effect:+g} in {name} (simulated)", ylabel="Power", ylim=(0, 1.02))
    found.axhline(0.8, color="0.6", linestyle=":", linewidth=1)
    null.set(title="With no effect (simulated)", ylabel="Share of significant tests")
    null.axhline(data.attrs["alpha"], color="0.6", linestyle=":", linewidth=1)
    for axes, key, prefix in ((found, "power", ""), (null, "no_effect", "no_effect_")):
        for curve, style in _by_trials(data):
            ends = curve[f"{prefix}lower"], curve[f"{prefix}upper"]
            _curve(axes, curve["subjects"], curve[key], ends, style)
        axes.set(xlabel="Subjects", xticks=data["subjects"].to_numpy())
    null.set_ylim(0, max(4 * data.attrs["alpha"], 1.05 * float(data["no_effect_upper"].max())))
    _legend(figure, found)
    return figure


def draw_parameters(data: xr.Dataset) -> Figure:
    names = data["parameter"].to_numpy()
    figure = Figure(figsize=(10.5, 5.8))
    grid = figure.subplots(2, len(names), squeeze=False)
    for (above, below), name in zip(grid.T, names, strict=True):
        values = data.sel(parameter=name)
        for curve, style in _by_trials(values):
            truth, estimate = (
                curve["truth"].to_numpy().ravel(),
                curve["estimate"].to_numpy().ravel(),
            )
            above.plot(truth, estimate, linestyle="", markersize=2, alpha=0.5, **style)
        above.set(title=f"{name} (simulated)", xlabel="True value", ylabel="Estimate")
        if not name.startswith("p_") and values["estimate"].min() > 0 < values["truth"].min():
            above.set(xscale="log", yscale="log")
            for axis in (above.xaxis, above.yaxis):
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter(LogFormatter(minor_thresholds=(1.5, 0.4)))
        ends = [values["truth"].min().item(), values["truth"].max().item()]
        above.plot(ends, ends, color="black", linewidth=1)

        errors = abs(values["estimate"] - values["truth"]).dropna("set_size", how="all")
        for size, marker in zip(errors["set_size"].to_numpy(), MARKERS * 3, strict=False):
            label = "all set sizes" if size == "all" else f"set size {size}"
            median = errors.sel(set_size=size).median("person")
            below.plot(data["trials"], median, marker=marker, color="0.3", ms=4, lw=1, label=label)
        below.set(xscale="log", xlabel="Trials", ylabel="Median absolute error", ylim=(0, None))
        below.set_xticks(data["trials"].to_numpy(), map(str, data["trials"].to_numpy()))
        below.xaxis.set_minor_formatter(NullFormatter())
        below.legend(fontsize=7)
    _legend(figure, grid[0, 0], markerscale=3)
    return figure


def draw_models(data: xr.Dataset) -> Figure:
    """Above, whom one subject's trials are taken for. Below, how the right choice grows."""
    simulated, chosen = data["simulated"].to_numpy(), data["chosen"].to_numpy()
    across, side = min(len(simulated), 5), 2.0 + 0.25 * len(simulated)
    rows = math.ceil(len(simulated) / across)
    figure = Figure(figsize=(10.5, side + 2.2 * rows + 0.3))
    top, bottom = figure.subfigures(2, squeeze=False, height_ratios=[side, 2.2 * rows])[:, 0]
    most = data["trials"].max().item()
    for axes, criterion in zip(top.subplots(1, 2), data["criterion"].to_numpy(), strict=True):
        alone = data["share"].sel(criterion=criterion, trials=most, subjects=1)
        shares = alone.transpose("simulated", "chosen").to_numpy()
        axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
        for (row, column), share in np.ndenumerate(shares):
            ink = "white" if share > 0.6 else "black"
            axes.text(column, row, f"{share:.0%}", ha="center", va="center", color=ink, size=7)
        axes.set_xticks(range(len(chosen)), chosen, rotation=30, ha="right")
        axes.set_yticks(range(len(simulated)), simulated)
        axes.set(xlabel=f"Chosen by {criterion.upper()}", ylabel="Simulated")
        axes.set_title(f"One subject, {most} trials a set size (simulated)")
    for index, name in enumerate(simulated):
        axes = bottom.add_subplot(rows, across, index + 1, title=name, ylim=(-0.02, 1.02))
        for curve, style in _by_trials(data.sel(simulated=name, chosen=name, criterion="aic")):
            _curve(axes, curve["subjects"], curve["share"], (curve["lower"], curve["upper"]), style)
        axes.set(xlabel="Subjects", ylabel="Chosen rightly by AIC")
        axes.set_xticks(data["subjects"].to_numpy())
    _legend(figure, axes)
    return figure


def _by_trials(data: xr.Dataset) -> list[tuple[xr.Dataset, dict[str, Any]]]:
    counts = data["trials"].to_numpy()
    colours = colormaps["viridis"](np.linspace(0, 0.8, len(counts))[::-1])
    return [
        (data.sel(trials=count), {"color": colour, "marker": MARKERS[n % 7], "label": str(count)})
        for n, (count, colour) in enumerate(zip(counts, colours, strict=True))
    ]


def _curve(axes: Axes, x: Any, y: Any, ends: tuple[Any, Any], style: dict[str, Any]) -> None:
    axes.vlines(x, *ends, color=style["color"], alpha=0.5, linewidth=1)
    axes.plot(x, y, markersize=4, **style)


def _legend(figure: Figure, axes: Axes, **looks: Any) -> None:
    handles, labels = axes.get_legend_handles_labels()
    title = "Trials for each subject, set size and condition"
    figure.legend(handles, labels, loc="outside lower center", ncols=8, title=title, **looks)


ALL = {
    "power": Drawing(
        "power",
        ["parameter", "effect", "trials", "subjects"],
        ["power", "lower", "upper", "no_effect", "no_effect_lower", "no_effect_upper"],
        draw_power,
        "The share of simulated experiments with a significant result. Without an effect it should "
        "be near α, the dotted line. Bars are 95% intervals for the simulation's own error.",
    ),
    "parameter_recovery": Drawing(
        "recovery_by_person",
        ["parameter", "set_size", "trials", "person"],
        ["truth", "estimate"],
        draw_parameters,
        "Above, each simulated subject's estimate against the value that made their trials, at "
        "every set size. The line is perfect recovery. Below, how the error falls with trials.",
    ),
    "model_recovery": Drawing(
        "model_recovery",
        ["simulated", "chosen", "criterion", "trials", "subjects"],
        ["share", "lower", "upper"],
        draw_models,
        "Above, the model that is chosen for one subject: off the diagonal is a confusion. "
        "Below, how often the simulated model has the least AIC over a whole experiment. Bars are "
        "95% intervals for the simulation's own error.",
    ),
}
