"""Ritter & Chadwick (2025), Figs. 1 to 5."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import SymLogNorm
from matplotlib.figure import Figure

from misrecall.analysis.parts import part
from misrecall.plotting.grids import canvas, heatmap, lines, missing
from misrecall.plotting.style import PALETTE

EXACT = "Models, computed exactly"
KINDS = {
    "attractor": PALETTE[0],
    "feedforward": PALETTE[2],
    "Legendre": PALETTE[4],
    "optimised": PALETTE[3],
    "ceiling": "0.6",
}


def three_kinds(data: xr.Dataset) -> Figure:
    figure, (above, below) = canvas(2, 3, EXACT)
    for axes, kind in zip(above, data["kind"].to_numpy(), strict=True):
        _modes(axes, data["response"].sel(kind=kind), kind)
    for axes, name, x, y in zip(
        below,
        ("course", "snr", "energy"),
        ("Time", "Neurons", "Neurons"),
        ("SNR", "SNR at time 10", "Energy"),
        strict=True,
    ):
        _by_kind(axes, data[name], name == "snr", marker="" if name == "course" else "o")
        axes.set(xlabel=x, ylabel=y)
    for axes in below[:2]:
        axes.axhline(data["ideal"], color="0.5", linestyle="--", linewidth=0.8)
    _logarithmic(below[2], "y")
    return figure


def learning(data: xr.Dataset) -> Figure:
    figure, grid = canvas(3, 5, EXACT)
    stages, circle = part(data, "stage"), np.exp(1j * np.linspace(0, 2 * np.pi, 80))
    for (paths, clouds, decoding), name in zip(grid.T, stages["name"].to_numpy(), strict=False):
        own = stages.sel(name=name)
        ellipse = np.linalg.cholesky(own["covariance"].to_numpy()) @ [circle.real, circle.imag]
        for stimulus, colour in enumerate(PALETTE[:2]):
            mean = own["mean"].isel(stimulus=stimulus)
            paths.plot(*mean.T, "--", color=colour, linewidth=0.8)
            paths.plot(
                *mean.sel(time=slice(0, 50)).T, color=colour, label=f"stimulus {stimulus + 1}"
            )
            clouds.plot(
                *(ellipse + mean.sel(time=50).to_numpy()[:, None]), color=colour, linewidth=1
            )
        paths.set_title(f"{name.capitalize()} (step {own['step'].item()})")
        clouds.set_title(f"At the decision: SNR {own['snr']:.2g}")
        for axes in (paths, clouds):
            axes.set(xlabel="Neuron 1", ylabel="Neuron 2")
        heatmap(decoding, own["accuracy"], "P(correct)")
        decoding.set(xlabel="Time of testing", ylabel="Time of training")
    grid[0, 0].legend(fontsize=7)
    courses = part(data, "course")
    for rule, style in zip(courses["rule"].to_numpy(), ("-", ":"), strict=True):
        own = courses.sel(rule=rule)
        grid[0, 4].plot(own["step"] + 1, own["snr"], style, color="0.2", label=rule)
        for entry, colour in zip(own["weights"].to_numpy().reshape(-1, 4).T, PALETTE, strict=False):
            grid[1, 4].plot(
                own["snr"], entry, style, color=colour, linewidth=1 if rule == "SNR" else 2.5
            )
    _logarithmic(grid[0, 4], "x")
    grid[0, 4].set(xlabel="Step", ylabel="SNR", title="Two ways of learning")
    grid[0, 4].legend()
    grid[1, 4].set(xlabel="SNR", ylabel="The four weights")
    grid[2, 4].set_axis_off()
    return figure


def larger(data: xr.Dataset) -> Figure:
    figure, grid = canvas(3, 4, EXACT)
    examples = part(data, "example")
    for row, kind in zip(grid, ("optimised", "Legendre", "feedforward"), strict=True):
        _matrix(row[0], examples["weights"].sel(kind=kind), f"{kind.capitalize()}, 6 modes")
        _modes(row[1], examples["response"].sel(kind=kind), kind)
    for axes, weights, basis in zip(
        grid[0, 2:], data["largest"], ("neurons", "modes"), strict=True
    ):
        _matrix(axes, weights, f"Optimised, 10 {basis}")
    _by_kind(grid[1, 2], part(data, "snr")["snr"], True, marker="o", markersize=3)
    grid[1, 2].set(xlabel="Neurons", ylabel="SNR at time 50", xticks=data["snr_size"])
    _by_kind(grid[1, 3], examples["filter"], False, linewidth=1)
    grid[1, 3].set(xlabel="Time of the input", ylabel="Weight in the decision")
    for axes in grid[2, 2:]:
        axes.set_axis_off()
    return figure


def ring(data: xr.Dataset) -> Figure:
    figure, (above, below) = canvas(2, 4, EXACT)
    for axes, time in zip(above, (0, 50), strict=False):
        lines(axes, data["response"].sel(time=time), "unit", colours=PALETTE, marker=".")
        axes.set(
            xlabel="Stimulus (°)", ylabel="Mean response", title=f"Four neurons at time {time}"
        )
    _matrix(above[2], data["modes"], "Weights, plane by plane")
    heatmap(above[3], data["similarity"], "Pattern similarity", signed=True)
    above[3].set(xlabel="Time", ylabel="Time")
    for axes, modes, title in zip(below, ([0, 1], [2, 3]), ("cosine", "sine"), strict=False):
        for stimulus, path in zip(
            data["stimulus"].to_numpy(), data["in_planes"][:, modes].T, strict=True
        ):
            axes.plot(*path, color=PALETTE[int(stimulus // 45)], linewidth=1)
        axes.set(xlabel="Axis 1", ylabel="Axis 2", title=f"The {title}'s plane, 8 stimuli")
    for axes, moment in zip(below[2:], data["moment"].to_numpy()[[0, -1]], strict=True):
        heatmap(axes, data["distance"].sel(moment=moment), "SNR")
        axes.set(xlabel="Stimulus (°)", ylabel="Stimulus (°)", title=f"Time {moment:g}")
    return figure


def prefrontal(data: xr.Dataset) -> Figure:
    models = part(data, "model")
    columns = {
        f"{kind.capitalize()} (model)": models.sel(kind=kind) for kind in models["kind"].to_numpy()
    }
    recorded = {"park": "Monkeys (Park et al.)", "monkey": "Monkeys (Panichello et al.)"}
    columns |= {title: part(data, name) for name, title in recorded.items() if f"{name}_r2" in data}
    figure, grid = canvas(
        5, max(len(columns), 5), "Models are computed exactly; monkeys are recorded", 2.1
    )
    for column, (title, own) in zip(grid.T, columns.items(), strict=False):
        _tdr_column(column, own, title, "Time (s)" if title in recorded.values() else "Time")
    if len(columns) == 4:
        for row, axes in enumerate(grid[:, 4]):
            missing(axes, "" if row else "Spikes need data_folder,\nor rotational.sessions.")
    return figure


def _tdr_column(column: Any, data: xr.Dataset, title: str, time: str) -> None:
    column[0].plot(data["factors"], data["r2"], "o-", color="0.2", markersize=3)
    column[0].axhline(data["r2_baseline"], color="0.6", linestyle="--", linewidth=0.8)
    column[0].set(title=title, xlabel="Factors", ylabel="Held-out R²", xticks=data["factors"])
    lines(column[1], data["loading"], "factor", colours=PALETTE, marker=".")
    column[1].set(xlabel="Stimulus (°)", ylabel="Factors f and g")
    lines(column[2], data["population_psth"], "component", colours=PALETTE, linewidth=1)
    column[2].set(xlabel=time, ylabel="Population PSTHs")
    heatmap(column[3], data["alignment"], "Alignment", vmin=0, vmax=1)
    column[3].set(xlabel=time, ylabel=time)
    column[4].plot(data["time"], data["d_prime"], color="0.2")
    column[4].set(
        xlabel=time, ylabel="d′ of opposite stimuli", ylim=(min(0, data["d_prime"].min()), None)
    )


def _logarithmic(axes: Axes, name: str) -> None:
    """With plain labels, since the style shows mathematics as text."""
    axes.set(**{f"{name}scale": "log"})
    getattr(axes, f"{name}axis").set_major_formatter("{x:g}")
    axes.minorticks_off()


def _by_kind(axes: Axes, values: xr.DataArray, legend: bool, **style: Any) -> None:
    colours = [KINDS[kind] for kind in values["kind"].to_numpy()]
    lines(axes, values, "kind", "{}" * legend, colours=colours, **style)


def _modes(axes: Axes, responses: xr.DataArray, kind: str) -> None:
    peaks = abs(responses).max("time")
    lines(axes, responses / peaks.where(peaks > 1e-9), "mode", linewidth=1)
    axes.set(xlabel="Time", ylabel="Each mode, over its peak", title=kind.capitalize())


def _matrix(axes: Axes, weights: xr.DataArray, title: str) -> None:
    # A few amplifying weights would hide the rest on an even scale.
    reach = float(abs(weights).max())
    norm = SymLogNorm(min(reach, 0.1), vmin=-reach, vmax=reach)
    heatmap(axes, weights, "Weight", cmap="RdBu_r", norm=norm)
    axes.invert_yaxis()
    axes.set(xlabel="From", ylabel="To", title=title, xticks=[], yticks=[])


FIGURES = {
    "rotational1": (
        three_kinds,
        "Three kinds of linear network hold one of two stimuli against noise. Above: the signal in "
        "each of ten modes. Below: SNR, with the ideal observer's dashed, and energy. Time has "
        "no unit.",
    ),
    "rotational2": (
        learning,
        "Two neurons at four stages of gradient descent. Above: mean responses, solid up to the "
        "decision. Middle: one SD of the responses there. Below: decoding across time. Right: "
        "descent on the SNR, against backpropagation of a squared error.",
    ),
    "rotational3": (
        larger,
        "Larger networks: their weights between modes, each mode's signal, their SNR against the "
        "ceiling for any linear network, and how their decoders weigh the input at each time.",
    ),
    "rotational4": (
        ring,
        "Four neurons optimised for eight stimuli on a ring: tuning, the two planes that the "
        "responses turn in, and the similarity of patterns over time and between stimuli.",
    ),
    "rotational5": (
        prefrontal,
        "Targeted dimensionality reduction of four models and of prefrontal spikes. The dashed "
        "line predicts one half of the trials by the other's means. Park et al. recorded other "
        "monkeys, cell by cell and in the delay alone, so they are no replication of the paper.",
    ),
}
