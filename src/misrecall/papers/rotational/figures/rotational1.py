"""Ritter & Chadwick, Fig. 1: three kinds of linear memory."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.rotational.panels import EXACT, KINDS, by_kind, draw_modes, logarithmic
from misrecall.papers.rotational.stored import require_current
from misrecall.plotting.grids import canvas

TITLE = "Fig. 1: three kinds of linear memory"
CAPTION = (
    "Three kinds of linear network hold one of two stimuli against noise. Above: the signal in "
    "each of ten modes, and the SNR, with the ideal observer's dashed. Below: SNR and energy by "
    "size, with a line for each start, and the best SNR that ten neurons buy for each energy. The "
    "dotted lines there are the two marks to beat. Time has no unit."
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("rotational/rotational1.nc")}


def draw(data: xr.Dataset) -> Figure:
    require_current(data, "rotational_energy")
    figure, (above, (snr, energy, close_up, frontier)) = canvas(2, 4, EXACT)
    examples = part(data, "example")
    for axes, kind in zip(above, examples["kind"].to_numpy(), strict=False):
        draw_modes(axes, examples["response"].sel(kind=kind), kind)
        network = part(data, kind)
        style = {"color": KINDS[kind], "marker": "o", "markersize": 3, "linewidth": 1}
        snr.plot(network["size"], network["snr"], **style)
        energy.plot(network["size"], network["energy"], **style)
        if kind != "feedforward":
            close_up.plot(network["size"], network["energy"], **style)
    by_kind(above[3], examples["snr"], True)
    above[3].set(xlabel="Time", ylabel="SNR", title="D: ten neurons")
    snr.set(xlabel="Neurons", ylabel="SNR at time 10", title="E: SNR")
    energy.set(xlabel="Neurons", ylabel="Energy", title="F: energy")
    close_up.set(xlabel="Neurons", ylabel="Energy", title="F, without the chain", ylim=(0, None))
    for axes in (snr, energy, close_up):
        axes.set_xticks(data["optimised_size"])
    for axes in (above[3], snr):
        axes.axhline(data["ideal"], color="0.5", linestyle="--", linewidth=0.8)
    logarithmic(energy, "y")
    _draw_frontier(frontier, data)
    return figure


def _draw_frontier(axes: Axes, data: xr.Dataset) -> None:
    for kind, name in (("attractor", "attractors"), ("feedforward", "chains")):
        shown = part(data, name)
        axes.plot(shown["energy"], shown["snr"], color=KINDS[kind])
    best = part(data, "frontier")
    axes.plot(
        best["energy"], best["snr"], "o-", color=KINDS["optimised"], markersize=3, linewidth=1
    )
    for cost, shown in best.isel(start=0).groupby("cost"):
        if cost in best["cost"][[0, -1]]:
            at = shown["energy"].item(), shown["snr"].item()
            axes.annotate(f"β = {cost:g}", at, (5, 2), textcoords="offset points", fontsize=7)
    energy, snr = (data[name][-1, 0].item() for name in ("attractor_energy", "feedforward_snr"))
    axes.axvline(energy, color=KINDS["attractor"], linestyle=":", linewidth=1)
    axes.axhline(snr, color=KINDS["feedforward"], linestyle=":", linewidth=1)
    logarithmic(axes, "x")
    axes.set(
        xlabel="Energy", ylabel="SNR at time 10", title="The frontier", xlim=(1, 1e8), ylim=(0, 1)
    )
