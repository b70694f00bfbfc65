"""One network's circuit in pictures, from the results of `analysis.circuit`."""

from itertools import groupby
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from misrecall.analysis.circuit.drift import doubt
from misrecall.analysis.circuit.held import LEAST, at_each_time
from misrecall.analysis.circuit.system import trained_and_untrained
from misrecall.analysis.parts import part
from misrecall.plotting.style import COLOURS, PALETTE

CAPTION = (
    "All simulated. Dotted lines are the highest, or in C the mean, of three untrained networks. "
    "Grey bands mark the epochs with input, and the dashed line the start of the response. "
    "A: each stimulus decoded from the memory, which is all activity but the output, on held-out "
    "trials. B: a decoder from one time, tried at the others. C: the share of the response's "
    "variation that twin trials have in common, if they share their noise up to that time. "
    "D, E: the delay goes on without noise. D has each trial's path in two principal components. "
    "F: the change of the response after a kick as large as another trial's stimulus would give."
)
DRIFT_CAPTION = (
    " G: the share of the bias's growth that goes when one change of the memory is undone, with "
    "95% intervals."
)
UNTRAINED: dict[str, Any] = {"linestyle": ":", "linewidth": 1.1}


def has_drift(data: xr.Dataset) -> bool:
    return "drift_share" in data and not doubt(part(data, "drift"))


def draw(data: xr.Dataset) -> Figure:
    drifts = has_drift(data)
    figure = Figure(figsize=(11, 6.7))
    figure.suptitle(f"Network of seed {data.attrs.get('seed')} (simulated)")
    rows = figure.add_gridspec(2, height_ratios=(1, 1.2))
    upper, lower = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    above, below = upper.subplots(1, 3), lower.subplots(1, 4 if drifts else 3)
    held, dynamics = part(data, "held"), part(data, "dynamics")
    _over_time(above[0], at_each_time(held["decoded"]), "stimulus", "max")
    above[0].set(title="A  What is held, and when", ylabel="Decoded (R²)", ylim=(-0.03, 1.03))
    _across_time(above[1], held)
    _over_time(above[2], part(data, "decided")["settled"], "part", "mean")
    above[2].set(title="C  When the response is decided", ylabel="Share settled", ylim=(-0.1, 1.03))
    _paths(below[0], dynamics)
    _spread(below[1], dynamics)
    _kicks(below[2], part(data, "kicks"))
    if drifts:
        _drift(below[3], part(data, "drift"))
    for axes in (above[0], above[2], below[2]):
        _epochs(axes, data)
    return figure


def _over_time(axes: Axes, values: xr.DataArray, dim: str, control: str) -> list[Line2D]:
    trained, untrained = trained_and_untrained(values)
    untrained = untrained.max("network") if control == "max" else untrained.mean("network")
    lines = []
    for name, colour in zip(values[dim].to_numpy(), PALETTE, strict=False):
        lines += axes.plot(values["time"], trained.sel({dim: name}), color=colour, label=f" {name}")
        axes.plot(values["time"], untrained.sel({dim: name}), color=colour, **UNTRAINED)
    lines.append(Line2D([], [], color="0.4", label=" untrained", **UNTRAINED))
    axes.legend(handles=lines)
    return lines


def _epochs(axes: Axes, data: xr.Dataset) -> None:
    time, seconds = 0.0, data.attrs["step_seconds"]
    steps = zip(data["epoch"].to_numpy(), data["has_input"].to_numpy(), strict=True)
    for (_, shown), run in groupby(steps):
        start, time = time, time + seconds * len(list(run))
        if shown:
            axes.axvspan(start, time, color="0.92", linewidth=0, zorder=0)
    axes.axvline(start, color="0.6", linestyle="--", linewidth=0.8, zorder=0)
    axes.set(xlim=(0, time), xlabel="Time (s)")


def _across_time(axes: Axes, held: xr.Dataset) -> None:
    decoded = held["decoded"].isel(network=0)
    best = decoded.sel(stimulus=at_each_time(decoded).mean("time").idxmax())
    # A decoder of noise can agree with a later code by chance.
    best = best.where(at_each_time(best).rename(time="trained_at") >= LEAST, 0)
    mesh = axes.pcolormesh(best["time"], best["trained_at"], best, vmin=0, vmax=1, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label="Decoded (R²)")
    title = f"B  The code of {best['stimulus'].item()} across time"
    axes.set(title=title, xlabel="Tried at (s)", ylabel="Fitted at (s)")


def _paths(axes: Axes, dynamics: xr.Dataset) -> None:
    trained = dynamics.isel(network=0)
    shown = trained["path"]
    end = trained["path"].sel(moment=dynamics.attrs["delay_seconds"], method="nearest")
    axes.plot(*shown[:, :60].transpose("component", ...), color="0.8", linewidth=0.5, zorder=0)
    axes.scatter(end[:, 0], end[:, 1], s=5, color=PALETTE[0], label="at the delay's end")
    axes.scatter(
        shown[-1, :, 0],
        shown[-1, :, 1],
        s=5,
        color=PALETTE[1],
        label=f"after {shown['moment'][-1]:.0f} s",
    )
    axes.autoscale_view()
    axes.autoscale(False)  # a stable point may lie far away
    if (stable := trained["growth"] < 0).any():
        x, y = trained["point"][stable].T
        axes.scatter(x, y, marker="x", color="k", s=30, label="stable point")
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, columnspacing=0.5, handletextpad=0
    )
    axes.set(title="D  Slow points of the delay", xlabel="Component 1", ylabel="Component 2")


def _spread(axes: Axes, dynamics: xr.Dataset) -> None:
    trained, untrained = trained_and_untrained(dynamics["spread"])
    axes.plot(dynamics["waited"], trained, color=COLOURS["network"], label="trained")
    axes.plot(
        dynamics["waited"], untrained.max("network"), color="0.4", label="untrained", **UNTRAINED
    )
    axes.axvspan(
        0,
        dynamics.attrs["delay_seconds"],
        color=PALETTE[0],
        alpha=0.15,
        linewidth=0,
        label="the delay",
    )
    axes.set(xlabel="Time since the delay began (s)", ylabel="Spread of the trials (relative)")
    axes.set(title="E  How long the memory lasts", ylim=(0, min(1.1 * trained.max().item(), 4)))
    axes.legend()


def _kicks(axes: Axes, kicks: xr.Dataset) -> None:
    lines = _over_time(axes, kicks["moved"].sel(direction="coding"), "stimulus", "max")
    random = kicks["moved"].isel(network=0).sel(direction="random")
    for moved, colour in zip(random, PALETTE, strict=False):
        axes.plot(kicks["time"], moved, color=colour, linestyle="--", linewidth=0.8)
    lines.append(
        Line2D([], [], color="0.4", linestyle="--", linewidth=0.8, label=" random direction")
    )
    axes.legend(
        handles=lines, loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, columnspacing=0.5
    )
    axes.set(title="F  The effect of a kick", ylabel="Change of the response (relative)")
    axes.set_ylim(bottom=0)


def _drift(axes: Axes, drift: xr.Dataset) -> None:
    places = np.arange(drift.sizes["cause"])
    axes.set(
        title="G  What makes the bias grow",
        xlabel="What is undone",
        ylabel="Share of the growth removed",
    )
    axes.set_xticks(places, drift["cause"].to_numpy())
    axes.bar(places, drift["share"], yerr=1.96 * drift["share_se"], color=COLOURS["network"])
    axes.axhline(0, color="0.4", linewidth=0.8)
