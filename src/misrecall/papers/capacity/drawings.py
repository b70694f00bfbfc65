"""Dong (2025), Figs. 3.6 to 4.7."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure

from misrecall.analysis.parts import part
from misrecall.plotting.grids import canvas, heatmap, lines
from misrecall.plotting.style import PALETTE

MODELS = {"euclidean": PALETTE[0], "angular": PALETTE[3]}
ERROR, RATE = "Mean absolute error (rad)", "Mean rate (Hz)"


def sweeps(data: xr.Dataset) -> Figure:
    names = [str(name) for name in data["network"].to_numpy()]
    sized = data.sel(network=[name for name in names if name.startswith("n")])
    sizes = np.unique(sized["neurons"])
    figure, (above, below) = canvas(2, max(3, len(sizes)))
    for axes, size in zip(above, sizes, strict=False):
        own = sized.isel(network=sized["neurons"] == size).swap_dims(network="noise")
        lines(axes, own["mean_error"], "noise", "noise {:g}", marker=".")
        axes.set_title(f"{size} neurons")
    timed = data.sel(network=[name for name in names if name.startswith("tau")])
    ranges = [
        f"τ {a:g}–{b:g} s"
        for a, b in zip(timed["fastest"].values, timed["slowest"].values, strict=True)
    ]
    timed = timed.assign_coords(network=ranges)
    lines(below[0], timed["mean_error"], "network", "{}", marker=".")
    lines(
        below[1],
        timed["rate"],
        "network",
        marker=".",
        colours=[line.get_color() for line in below[0].lines],
    )
    losses = data.sel(network=["euclidean", "angular", "similarity"])
    described = [
        f"{n}, {s} units, {b} batches"
        for n, s, b in zip(
            *(losses[k].values for k in ("network", "neurons", "batches")), strict=True
        )
    ]
    lines(
        below[2],
        losses["mean_error"].assign_coords(network=described),
        "network",
        "{}",
        colours=[*MODELS.values(), PALETTE[2]],
        marker=".",
    )
    for axes in (*above[: len(sizes)], below[0], below[2]):
        axes.axhline(np.pi / 2, color="0.6", linestyle="--", linewidth=0.8)
        axes.set(xlabel="Set size", ylabel=ERROR, ylim=(0, 1.7))
    below[1].set(xlabel="Set size", ylabel=RATE, ylim=(0, None))
    below[0].legend(fontsize=7, loc="upper left", bbox_to_anchor=(0, 0.92))
    for axes in (*above[len(sizes) :], *below[3:]):
        axes.set_axis_off()
    return figure


def behaviour(data: xr.Dataset) -> Figure:
    figure, (row,) = canvas(1, 4, "Networks are simulated; people are recorded", 3)
    models, people = part(data, "model"), part(data, "bays2014")
    for axes, name in zip(row, MODELS, strict=False):
        lines(
            axes,
            models["density"].sel(network=name, set_size=[1, 2, 4, 8]),
            "set_size",
            "set size {}",
        )
        axes.set(
            xlabel="Error (rad)", ylabel="Density (per rad)", title=f"{name.capitalize()} loss"
        )
    for axes, name in zip(row[2:], ("variance", "kurtosis"), strict=True):
        lines(axes, models[name], "network", "{}", colours=MODELS.values(), marker=".")
        axes.errorbar(
            people["set_size"],
            people[name],
            people[f"{name}_se"],
            color="0.1",
            marker="o",
            markersize=3,
            label="Bays 2014",
        )
        if "bays2009_variance" in data:
            other = part(data, "bays2009")
            axes.plot(
                other["set_size"],
                other[name],
                "s--",
                color="0.5",
                markersize=3,
                label="Bays et al. 2009, pooled",
            )
        axes.set(xlabel="Set size", ylabel=f"Circular {name}")
        axes.legend(fontsize=7)
    return figure


def units(data: xr.Dataset) -> Figure:
    figure, grid = canvas(2, 3)
    labels = {"external": "external input", "recurrent": "recurrent input", "rate": "rate (Hz)"}
    for row, name in zip(grid, MODELS, strict=True):
        for axes, (quantity, label) in zip(row, labels.items(), strict=True):
            own = part(data, name).sel(quantity=quantity)
            for sign, kind, marker, colour in [
                (1, "excitatory", "^", PALETTE[1]),
                (-1, "inhibitory", "o", PALETTE[0]),
            ]:
                some = own.isel(unit=own["sign"] == sign)
                axes.scatter(some["mean"], some["sd"], s=9, marker=marker, color=colour, label=kind)
            axes.set(xlabel=f"Mean {label}", ylabel="SD")
        row[0].set_title(f"{name.capitalize()} loss")
    grid[0, 0].legend(fontsize=7)
    return figure


def dynamics(data: xr.Dataset) -> Figure:
    figure, grid = canvas(2, 4, height=2.8)
    for (rates, output, *spaces), name in zip(grid, MODELS, strict=True):
        own = part(data, name)
        colours = colormaps["hsv"](np.linspace(0, 1, own.sizes["angle"], endpoint=False))
        lines(rates, own["rates"][:, :: max(1, own.sizes["unit"] // 8)], "unit", linewidth=1)
        rates.axvspan(0, 0.52, color="0.92", zorder=0)
        rates.set(xlabel="Time (s)", ylabel="Rate (Hz)", title=f"{name.capitalize()} loss")
        for path, colour in zip(own["output"].to_numpy()[:, -5:], colours, strict=True):
            output.plot(
                *path.T, color=colour, marker="o", markevery=[-1], markersize=3, linewidth=1
            )
        output.set(xlabel="Output, cosine", ylabel="Output, sine", title="The decoding period")
        output.set_aspect("equal", "datalim")
        for axes, second in zip(spaces, (1, 2), strict=True):
            for path, colour in zip(own["scores"].to_numpy(), colours, strict=True):
                axes.plot(
                    path[:, 0],
                    path[:, second],
                    color=colour,
                    marker="o",
                    markevery=[-1],
                    markersize=3,
                    linewidth=0.8,
                )
            for stable, marker in [(True, "*"), (False, "x")]:
                points = own["points"].to_numpy()[(own["growth"] < 0) == stable]
                axes.plot(
                    points[:, 0],
                    points[:, second],
                    marker,
                    color="k",
                    label=f"{len(points)} {'stable' if stable else 'unstable'}",
                )
            axes.set(xlabel="PC 1 (Hz)", ylabel=f"PC {second + 1} (Hz)")
        spaces[1].legend(
            fontsize=7,
            title="Fixed points",
            title_fontsize=7,
            loc="upper left",
            bbox_to_anchor=(1, 1),
        )
    return figure


def normalisation(data: xr.Dataset) -> Figure:
    figure, (row,) = canvas(1, 4, height=2.9)
    for axes, name, label in zip(
        row, ("input", "rate"), ("Mean external input", RATE), strict=False
    ):
        lines(axes, data[name], "network", "{}", colours=MODELS.values(), marker=".")
        axes.set(xlabel="Set size", ylabel=label, ylim=(0, None))
    for axes, (name, colour) in zip(row[2:], MODELS.items(), strict=True):
        axes.scatter(*data["weights"].sel(network=name).T, s=9, color=colour)
        axes.plot([0, 1, 1], [1, 1, 0], "--", color="0.5", linewidth=0.8)
        axes.set(
            xlabel="Weight of item 1", ylabel="Weight of item 2", title=f"{name.capitalize()} loss"
        )
    return figure


def mixed(data: xr.Dataset) -> Figure:
    figure, grid = canvas(2, 2)
    figure.set_figwidth(10)
    for (above, below), name in zip(grid.T, MODELS, strict=True):
        own = part(data, name)
        above.plot(own["participation"], ".", color=MODELS[name], markersize=4)
        above.set(ylabel="Participation ratio", ylim=(0, 1.02), title=f"{name.capitalize()} loss")
        heatmap(
            below,
            own["vector_strength"].transpose("item", "unit"),
            "Vector strength",
            vmin=0,
            vmax=1,
        )
        below.set(xlabel="Unit", ylabel="Slot")
        above.sharex(below)
    return figure


FIGURES = {
    "capacity1": (
        sweeps,
        "The thesis's Figs. 3.6 and 3.7, and the three losses. Each curve is one network. Those of "
        "the sweeps are trained for less long, unless the preset is paper. The dashed line is "
        "chance.",
    ),
    "capacity2": (
        behaviour,
        "Fig. 4.1: errors of the two models, and their variance (−2 ln R) and kurtosis beside "
        "people's. Bays (2014) is the thesis author's summary, with standard errors over people.",
    ),
    "capacity3": (
        units,
        "Fig. 4.2: each unit's mean and SD at set size 5. Recurrent input and rates are those of "
        "the delay, in bins of 0.1 s.",
    ),
    "capacity4": (
        dynamics,
        "Figs. 4.3 and 4.4: one item. Left: example units, with the stimulus shaded. Then the mean "
        "output and state for 16 angles, which end at the dots, and the noise-free fixed points.",
    ),
    "capacity5": (
        normalisation,
        "Figs. 4.5 and 4.6: input and activity by set size, and the response to 100 pairs as a "
        "weighted sum of those to each item. Within the dashed lines, both weights are under 1.",
    ),
    "capacity6": (
        mixed,
        "Fig. 4.7: each unit's tuning to a single item in each slot, during decoding. A "
        "participation ratio of 1 means equal tuning to all slots, and 0.1 to just one.",
    ),
}
