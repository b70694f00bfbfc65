"""Radmard et al.'s Fig. 3: swap functions, samples, and ablations that might make swaps."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from misrecall.jobs.results import Reads, Results
from misrecall.papers.radmard import output_panels
from misrecall.papers.radmard.labels import NETWORK_COLOURS, TITLES

TITLE = "Fig. 3: swaps that depend on distance"
CAPTION = (
    "Swap errors in feature-cued networks (simulated). A: each network's target swap function "
    "(dotted), and the function fitted to its responses, with a 95% band. Dots are counts in four "
    "bins. B: the output of the network with frequent swaps during the second delay, for one pair "
    "of items; each trial has the colour that it ends up reporting. C: final outputs with close "
    "and far locations. D, E: the task-optimal network with locations closer than any in training, "
    "and with five times the noise. Last: the network with frequent swaps without any process "
    "noise. The circle marks the cued colour and the square the other; titles give the share of "
    "responses nearer to the other. By default, the networks with frequent and sharp swaps had a "
    "hint of their swap probability for most of their training."
)
SNAPSHOTS = (-40, -14, -7, -1)
SHOWN = ("feature_optimal", "feature_flat_swap", "feature_distance_swap", "feature_frequent_swap")
ABLATIONS = (
    ("D", "feature_optimal", "inside margin"),
    ("E", "feature_optimal", "noisy"),
    ("E", "feature_frequent_swap", "noise-free"),
)


def reads(results: Results) -> Reads:
    return {
        "swaps": results.one_seed("swaps", [*SHOWN[1:], "feature_sharp_swap"]),
        "samples": results.one_seed("samples", SHOWN),
    }


def gather(swaps: xr.Dataset, samples: xr.Dataset) -> xr.Dataset:
    paths = samples["trajectory"].sel(network="feature_frequent_swap", condition="close", drop=True)
    final = output_panels.final(samples).rename(
        network="sampled_network", swap_rate="sampled_swap_rate"
    )
    return swaps.assign(final).assign(snapshot=paths.isel(time=list(SNAPSHOTS)))


def draw(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(12, 10.5))
    grid = figure.add_gridspec(4, 5)
    _draw_swap_functions(figure.add_subplot(grid[0, :]), data)
    items, snapshots = data["items"], data["snapshot"]
    for column, time in enumerate(snapshots["time"].to_numpy()):
        axes = figure.add_subplot(grid[1, column])
        output_panels.draw(axes, snapshots.sel(time=time), items, ends=snapshots.isel(time=-1))
        axes.set_title(f"B   Frequent swaps, close\n{snapshots['time'][-1] - time:.2f} s to go")

    def sample(place: tuple[int, int], letter: str, name: str, condition: str) -> None:
        chosen = data.sel(sampled_network=name, condition=condition)
        axes = figure.add_subplot(grid[place])
        output_panels.draw(axes, chosen["final"], items)
        axes.set_title(f"{letter}   {TITLES[name]}\n{condition}: {chosen['sampled_swap_rate']:.1%}")

    for row, condition in enumerate(("close", "far"), 2):
        for column, name in enumerate(SHOWN):
            sample((row, column), "C", name, condition)
    for row, ablation in enumerate(ABLATIONS, 1):
        sample((row, 4), *ablation)
    return figure


def _draw_swap_functions(axes: Axes, data: xr.Dataset) -> None:
    degrees = np.degrees(data["distance"])
    for name in data["network"].to_numpy():
        fit, colour = data.sel(network=name), NETWORK_COLOURS[name]
        flags = []
        if not fit["met"]:
            flags.append("missed its target")
        if fit["warning"].item():
            flags.append("bad fit")
        label = TITLES[name] + (f" ({', '.join(flags)})" if flags else "")
        axes.fill_between(degrees, fit["lower"], fit["upper"], color=colour, alpha=0.2, linewidth=0)
        axes.plot(degrees, fit["mean"], color=colour, label=label)
        axes.plot(degrees, fit["target"], ":", color=colour)
        axes.plot(np.degrees(fit["bin"]), fit["bin_rate"], "o", color=colour, markersize=4)
    axes.set(xlabel="Distance between the locations (degrees)", ylabel="P(swap)", ylim=(0, None))
    axes.set_title("A   Target (dotted) and fitted swap functions (simulated)")
    axes.legend()
