"""The figures that set the rivals side by side, and each circuit's look."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from misrecall.analysis.parts import part, together
from misrecall.discovery.target import DISCOVERED
from misrecall.plotting.style import COLOURS, PALETTE

LOOKS = {
    DISCOVERED: (COLOURS["network"], "s"),
    "misbinding": (PALETTE[0], "s"),
    "misread_cue": (PALETTE[1], "^"),
    "misselection": (PALETTE[2], "D"),
    "late": (PALETTE[4], "v"),
}
PEOPLE = (COLOURS["observed"], "o")


def style_of(data: xr.Dataset | xr.DataArray) -> dict[str, Any]:
    """Of the one `circuit` in `data`. Any other name is the people's."""
    colour, marker = LOOKS.get(data["circuit"].item(), PEOPLE)
    return {"color": colour, "marker": marker}


def colour_of(data: xr.Dataset | xr.DataArray) -> Any:
    return style_of(data)["color"]


def circuit_legend(figure: Figure, data: xr.Dataset, *others: str) -> None:
    handles = []
    for name in dict.fromkeys([*others, *data["circuit"].to_numpy()]):
        colour, marker = LOOKS.get(name, PEOPLE)
        label = (
            f"{'network' if name == DISCOVERED else name} (simulated)" if name in LOOKS else name
        )
        handles.append(Line2D([], [], color=colour, marker=marker, markersize=4, label=label))
    figure.legend(handles=handles, loc="outside lower center", ncols=5)


def rivals_data(
    compared: xr.Dataset, commitment: xr.Dataset, predictions: xr.Dataset, people: xr.Dataset | None
) -> xr.Dataset:
    """`compared` is over `who`, with the people first. The others are over (circuit, seed)."""
    last = compared.isel({"cell" if "cell" in compared.dims else "set_size": -1})
    errors = last["density"].isel(about=1)
    data = commitment[["commitment"]].assign(
        predictions[["reciprocity", "reciprocity_lower", "reciprocity_upper"]]
    )
    data["errors"] = errors.rename(circuit="maker")
    swaps = last[["mean", "lower", "upper"]].sel(parameter="p_swap", drop=True)
    data = data.assign({f"swaps_{name}": swaps[name].rename(circuit="maker") for name in swaps})
    return data if people is None else data.assign(together({"people": people}))


def draw_rivals(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(10.5, 3.1))
    swaps, settled, second = figure.subplots(1, 3, width_ratios=[0.9, 1.25, 0.9])
    people = data["maker"][0].item()
    _draw_swaps(swaps, data)

    time = data["time"].to_numpy()
    for name, span in {"items": time[0:2], "cue": time[2:4]}.items():
        settled.axvspan(*span, color="0.92", linewidth=0)
        settled.text(span.mean(), 1.06, name, ha="center", fontsize=7.5)
    for circuit, seed in np.ndindex(data.sizes["circuit"], data.sizes["seed"]):
        network = data.isel(circuit=circuit, seed=seed)
        settled.plot(time, network["commitment"], **style_of(network), markersize=3, linewidth=1)
        _interval(second, circuit + _dodge(seed, data.sizes["seed"]), network, style_of(network))
    settled.set(xlabel="Time from cue onset (s)", ylabel="Share of the outcome settled")
    settled.set(ylim=(-0.08, 1.15), title="Settled at different times")

    names = list(data["circuit"].to_numpy())
    if "people_reciprocity" in data:
        _interval(
            second, len(names), part(data, "people"), {"color": PEOPLE[0], "marker": PEOPLE[1]}
        )
        names.append(people)
    second.set_xticks(range(len(names)), names, rotation=20, ha="right")
    second.set(ylim=(-0.08, 1.15), xlim=(-0.6, len(names) - 0.4), ylabel="Reciprocity")
    second.set_title("A second report")
    circuit_legend(figure, data, people)
    return figure


def _draw_swaps(axes: Axes, data: xr.Dataset) -> None:
    """The people's interval runs behind every rival's."""
    names = list(dict.fromkeys(data["maker"].to_numpy()))
    axes.axhspan(data["swaps_lower"][0].item(), data["swaps_upper"][0].item(), color="0.92")
    for place, name in enumerate(names):
        seeds, (colour, marker) = data.isel(who=data["maker"] == name), LOOKS.get(name, PEOPLE)
        x = [place + _dodge(seed, seeds.sizes["who"]) for seed in range(seeds.sizes["who"])]
        axes.vlines(x, seeds["swaps_lower"], seeds["swaps_upper"], colour)
        axes.plot(x, seeds["swaps_mean"], marker, color=colour, markersize=4)
    axes.set_xticks(range(len(names)), names, rotation=20, ha="right")
    axes.set(ylim=(0, 1.3 * data["swaps_upper"].max().item() + 0.01), ylabel="P(swap)")
    axes.set_xlim(-0.6, len(names) - 0.4)
    cell = (
        f"\n({data['cell'].item()})" if "cell" in data else f" (set size {data['set_size'].item()})"
    )
    axes.set_title(f"The same swaps{cell}")


def spikes_data(predictions: xr.Dataset, recorded: xr.Dataset | None) -> xr.Dataset:
    data = predictions[["value"]]
    if recorded is None:
        return data
    label = "recordings" if recorded.attrs["source"] == "recorded" else "spikes (simulated)"
    return data.assign(recorded=recorded["value"], recorded_se=recorded["se"], recorded_label=label)


def draw_spikes(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(10.5, 4))
    axes, rows = figure.add_subplot(), np.arange(data.sizes["measure"])
    lanes = data.sizes["circuit"] + ("recorded" in data)
    for circuit, seed in np.ndindex(data.sizes["circuit"], data.sizes["seed"]):
        network = data.isel(circuit=circuit, seed=seed)
        axes.plot(
            network["value"],
            rows + _dodge(circuit, lanes),
            **style_of(network),
            linestyle="",
            markersize=4,
        )
    others = []
    if "recorded" in data:
        place, others = rows + _dodge(lanes - 1, lanes), [data["recorded_label"].item()]
        axes.errorbar(
            data["recorded"],
            place,
            xerr=1.96 * data["recorded_se"],
            fmt="o",
            color=PEOPLE[0],
            markersize=4,
        )
    for row in rows[::2]:
        axes.axhspan(row - 0.5, row + 0.5, color="0.95", linewidth=0, zorder=0)
    axes.axvline(0, color="0.7", linewidth=0.8)
    axes.set_yticks(rows, [name.capitalize() for name in data["measure"].to_numpy()])
    axes.set(
        ylim=(rows[-1] + 0.5, -0.5), xlabel="Swaps − correct trials, over the strength of the code"
    )
    circuit_legend(figure, data, *others)
    return figure


def _dodge(index: int, count: int) -> float:
    return 0.7 * (index + 0.5) / count - 0.35


def _interval(axes: Axes, place: float, data: xr.Dataset, style: dict[str, Any]) -> None:
    axes.vlines(place, data["reciprocity_lower"], data["reciprocity_upper"], style["color"])
    axes.plot(place, data["reciprocity"], **style, markersize=4)
