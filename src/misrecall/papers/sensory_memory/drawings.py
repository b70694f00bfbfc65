"""Yang, Zhang & Lim (2024), Figs. 1 to 10."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from misrecall.analysis.parts import part
from misrecall.papers.sensory_memory.ring_panels import (
    by_orientation,
    errors_over_time,
    orientation_axis,
    parameter_map,
    tuning,
)
from misrecall.plotting.grids import canvas, lines, missing
from misrecall.plotting.style import PALETTE

PAIR = ["0.2", PALETTE[3]]


def attractors(data: xr.Dataset) -> Figure:
    figure, grid = canvas(3, 4, height=2.1)
    for row, model in zip(grid, data["model"].to_numpy(), strict=True):
        for axes, name in zip(row, ("potential", "noise"), strict=False):
            by_orientation(axes, data.sel(model=[model]), name, "model", colours=PAIR)
        errors_over_time(row[2:], data.sel(model=model), "")
        row[0].set_title(model.capitalize())
        row[2].set_ylim(-3.5, 3.5)
        row[0].set_ylim(-30, 2)
        row[1].set_ylim(0, 4.2)
        row[3].set_ylim(0, 7)
    return figure


def observer(data: xr.Dataset) -> Figure:
    figure, grid = canvas(2, 3, "Model, computed exactly")
    (prior, likelihood, held), (bias, sd, spare) = grid
    prior.plot(data["angle"], data["prior"], color="0.2")
    some = data.isel(target=slice(1, -1, 2))
    lines(likelihood, some["likelihood"], "target")
    lines(held, some["remembered"], "target")
    for axes, title in [
        (prior, "Prior"),
        (likelihood, "Measurements"),
        (held, "After one iteration"),
    ]:
        orientation_axis(axes, "Density (per °)")
        axes.set(title=title, ylim=(0, None))
    by_orientation(bias, data, "bias", "iteration", "iteration {}")
    by_orientation(sd, data, "sd", "iteration")
    spare.set_axis_off()
    return figure


def alone(data: xr.Dataset) -> Figure:
    figure, grid = canvas(2, 5)
    for row, module in zip(grid, ("sensory", "memory"), strict=True):
        own = part(data, "alone").sel(module=module)
        lines(row[0], own["weights"], "example", colours="hsv", linewidth=1)
        row[0].set(
            xlabel="Presynaptic label (°)",
            ylabel="Connection J",
            title=f"{module.capitalize()} module alone",
        )
        tuning(row[1], own["curves"], "During the cue" if module == "sensory" else "In the delay")
        row[2].hist(own["preferred"], np.linspace(0, 180, 13) - 0.3, color="0.5", rwidth=0.9)
        row[2].set(xlabel="Preferred orientation (°)", ylabel="Units", xticks=range(0, 181, 45))
        row[3].plot(own["unit"], own["width"], color="0.2")
        row[3].set(xlabel="Unit's label (°)", ylabel="Tuning width (°)", xticks=range(0, 181, 45))
        row[3].set_ylim(own["width"].mean() - 6, own["width"].mean() + 6)
        row[4].scatter(
            *own["manifold"].T,
            c=own["stimulus"],
            cmap="hsv",
            s=14,
            edgecolors="0.4",
            linewidths=0.3,
        )
        row[4].set(xlabel="PC 1 (Hz)", ylabel="PC 2 (Hz)", aspect="equal")
    return figure


def loop(data: xr.Dataset) -> Figure:
    figure, grid = canvas(3, 4, "Simulated, except for the people")
    for axes, (time, module) in zip(grid[0], np.ndindex(2, 2), strict=True):
        own = part(data, "tuning").isel(time=time, module=module)
        tuning(
            axes,
            own["tuning"],
            f"{own['module'].item().capitalize()}, {('cue end', '4 s later')[time]}",
        )
    errors_over_time(grid[1], part(data, "errors"), "Two modules (dots: noise-free)")
    lines(grid[1, 0], part(data, "free")["free"], "time", linestyle="", marker=".", markersize=4)
    lines(grid[1, 2], part(data, "information")["information"], "time")
    orientation_axis(grid[1, 2], "Fisher information (1/°²)", 180)
    if "people_bias" in data:
        people = part(data, "people").expand_dims(who=["people"])
        for axes, name in zip(grid[2], ("bias", "sd"), strict=False):
            by_orientation(
                axes, people, name, "who", colours=[PALETTE[3]], marker="o", markersize=3
            )
        grid[2, 0].set_title("People (van den Berg et al. 2012)")
    else:
        missing(grid[2, 0], "People need the table of\nvan den Berg et al. in data_folder.")
        grid[2, 1].set_axis_off()
    for axes in (grid[1, 3], *grid[2, 2:]):
        axes.set_axis_off()
    return figure


def reduced(data: xr.Dataset) -> Figure:
    figure, grid = canvas(2, 4)
    manifold = part(data, "manifold")["manifold"]
    grid[0, 0].scatter(
        *manifold.T,
        c=manifold["stimulus"],
        cmap="hsv",
        s=14,
        edgecolors="0.4",
        linewidths=0.3,
    )
    grid[0, 0].set(xlabel="PC 1 (Hz)", ylabel="PC 2 (Hz)", aspect="equal", title="Memory states")
    lines(grid[1, 0], part(data, "paths")["paths"], "trial", colours=["0.4"] * 99, linewidth=0.7)
    grid[1, 0].set(xlabel="Time (s)", ylabel="Orientation (°)", title="Reduced model, from 22.5°")
    names = ("drift", "noise", "spacing", "potential", "bias", "sd")
    for axes, name in zip(grid[:, 1:].flat, names, strict=True):
        by_orientation(axes, part(data, "profile"), name, "alpha", "α = {:g}" * (name == "drift"))
    return figure


def coupling(data: xr.Dataset) -> Figure:
    figure, grid = canvas(3, 4)
    for row, path in zip(grid, ("feedforward", "feedback"), strict=False):
        for axes, name in zip(row, ("potential", "bias", "noise", "sd"), strict=True):
            by_orientation(axes, part(data, path), name, "strength", "{:g}" * (name == "bias"))
        row[0].set_title(f"{path.capitalize()} strength")
    maps = [("both", "bias"), ("both", "sd_index"), ("uneven", "depth"), ("uneven", "noise_index")]
    for axes, (sweep, name) in zip(grid[2], maps, strict=True):
        parameter_map(axes, part(data, sweep), name)
    return figure


def inhibition(data: xr.Dataset) -> Figure:
    figure, grid = canvas(2, 3)
    for row, name, example in zip(
        grid, ("bias", "sd_index"), ("attraction", "repulsion"), strict=True
    ):
        parameter_map(row[0], part(data, "map"), name)
        own = part(data, example)
        errors_over_time(row[1:], own, f"α = {own['alpha']:g}, β = {own['beta']:g}")
    return figure


def one_module(data: xr.Dataset) -> Figure:
    figure, grid = canvas(2, 3)
    for time, (row, name) in enumerate(zip(grid, ("bias", "sd_index"), strict=True)):
        tuning(row[0], part(data, "tuning")["tuning"][time, 0], ("Cue end", "4 s later")[time])
        parameter_map(row[1], part(data, "map"), name)
    own = part(data, "errors")
    errors_over_time(grid[:, 2], own, f"α = {own['alpha']:g}, β = {own['beta']:g}")
    return figure


def compared(data: xr.Dataset) -> Figure:
    figure, grid = canvas(3, 4)
    for axes, name in zip(
        grid.flat, ("bias", "sd", "potential", "drift", "spacing", "noise"), strict=False
    ):
        by_orientation(
            axes, part(data, "compared"), name, "network", "{}" * (name == "bias"), colours=PAIR
        )
    for axes in grid[1, 2:]:
        axes.set_axis_off()
    for axes, (sweep, name) in zip(grid[2], np.ndindex(2, 2), strict=True):
        title = ("Two modules", "One module")[sweep]
        parameter_map(
            axes, part(data, ("two", "one")[sweep]), ("depth", "noise_index")[name], title
        )
    return figure


def tms(data: xr.Dataset) -> Figure:
    figure, (row,) = canvas(1, 4)
    by_orientation(row[0], data, "bias", "condition", "{}", colours=PAIR)
    by_orientation(row[1], data, "sd", "condition", colours=PAIR)
    for axes, name, label in zip(
        row[2:], ("course", "width_index"), ("Bias at 18° (°)", "Width index"), strict=True
    ):
        lines(axes, data[name], "condition", colours=PAIR)
        axes.axvline(data["onset"], color="0.6", linestyle="--", linewidth=0.8)
        axes.set(xlabel="Time into the delay (s)", ylabel=label)
    return figure


TRIALS = "Bands are standard errors over noisy trials."
LINEARISED = "Biases are noise-free, and SDs are to first order in the noise."
FIGURES = {
    "sensory_memory1": (
        attractors,
        "One-dimensional attractor models. 0° and 90° are cardinal, and 45° is oblique. Only "
        f"uneven noise gives both repulsion from the cardinals and the least SD there. {TRIALS}",
    ),
    "sensory_memory2": (
        observer,
        "An efficient Bayesian observer whose estimate, with memory noise, is its next stimulus. "
        "Above: distributions for six stimuli. Below: its errors after each iteration.",
    ),
    "sensory_memory3": (
        alone,
        "Each module by itself, without noise: connections onto twelve units, their tuning, all "
        "units' preferences and widths, and the responses to 50 orientations.",
    ),
    "sensory_memory4": (
        loop,
        "The two modules in a loop. Above: tuning. Middle: errors and Fisher information during "
        "the delay. Below: people's errors under 45° at set size 1, pooled, on a larger scale. "
        "Bands are standard errors over trials.",
    ),
    "sensory_memory5": (
        reduced,
        "The loop reduced to drift and diffusion, at three heterogeneities. Errors are at 4 s. "
        f"{LINEARISED}",
    ),
    "sensory_memory6": (
        coupling,
        "The connections between the modules. Curves of errors are at 4 s, and maps at 1 s. "
        f"{LINEARISED}",
    ),
    "sensory_memory7": (
        inhibition,
        "Excitation (α) and inhibition (β) that are both strongest at the cardinals. Maps are at "
        f"1 s, and a positive SD index means less scatter at the cardinals. {TRIALS}",
    ),
    "sensory_memory8": (
        one_module,
        f"A memory module with uneven connections and no sensory module. Maps are at 1 s. {TRIALS}",
    ),
    "sensory_memory9": (
        compared,
        f"Two modules against one: their errors at 4 s, and their reductions. {TRIALS}",
    ),
    "sensory_memory10": (
        tms,
        f"TMS cuts the feedforward path from the dashed line on. Left: errors at 4 s. {LINEARISED}",
    ),
}
