"""The one figure that none of the papers has."""

import re

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from misrecall.analysis.code_changes import FEWEST_DIMENSIONS, ORTHOGONAL, STABLE
from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.rotational.stored import require_current
from misrecall.plotting.style import PALETTE

TITLE = "Rotation, drift, swaps and guesses in every source"
CAPTION = (
    "The same analyses on every source that they apply to, with a mark for each seed. Above, by "
    "TDR: a code rotates if it lies in all three shaded bands. The monkeys' recording lacks the "
    "stimulus, so it cannot tell. Drift is the stimuli's movement round their ring, and is a lower "
    "bound. Below: the mixture, by maximum likelihood. Bars are 95% intervals."
)
# Each mark of rotation: its axis, that axis's range, and the band in which a rotating code lies.
MARKS = {
    "early": ("Alignment, start to end", (-0.05, 1.1), (-0.05, ORTHOGONAL)),
    "late": ("Alignment, middle to end", (-0.05, 1.1), (STABLE, 1.1)),
    "dimensions": ("Dimensions, up to 6", (-0.3, 6.5), (FEWEST_DIMENSIONS - 0.5, 6.5)),
}


def reads(results: Results) -> Reads:
    return {"data": results.dataset("across/across.nc")}


def draw(data: xr.Dataset) -> Figure:
    require_current(data, "across_papers")
    figure = Figure(figsize=(11, 7.2))
    label = "Black is recorded, and the rest is simulated"
    figure.supxlabel(label, x=0.995, ha="right", fontsize=8, color="0.35")
    (above,), (below,) = figure.subfigures(2, 1, squeeze=False, height_ratios=[1.3, 1])
    _draw_codes(above.subplots(1, 4, sharey=True), part(data, "code"))
    swaps, guesses = below.subplots(1, 2)
    _draw_mixtures(swaps, part(data, "mixture"), "swap")
    _draw_mixtures(guesses, part(data, "mixture"), "guess")
    swaps.legend(fontsize=7)
    return figure


def _families(data: xr.Dataset) -> dict[str, xr.Dataset]:
    """The sources that differ only in their seed."""
    names = [re.sub(r", (seed|start) \d+$", "", name) for name in data["source"].to_numpy()]
    return {name: data.isel(source=np.array(names) == name) for name in names}


def _draw_codes(row: np.ndarray, codes: xr.Dataset) -> None:
    *marks, moving = row
    families = _families(codes)
    for index, family in enumerate(families.values()):
        seeds = np.arange(family.sizes["source"])
        heights = -index - 0.6 * (seeds - seeds.mean()) / len(seeds)
        style = {"color": "k" if family["recorded"].all() else PALETTE[0]}
        for axes, name in zip(row, [*MARKS, "drift"], strict=True):
            axes.plot(family[name], heights, "o", markersize=3.5, **style)
        moving.hlines(heights, family["lower"], family["upper"], linewidth=1, **style)
    titles = ("Does it rotate: orthogonal early,", "stable late,", "in many dimensions?")
    for axes, (label, limits, band), title in zip(marks, MARKS.values(), titles, strict=True):
        axes.axvspan(*band, color="0.92", zorder=0)
        axes.set(xlabel=label, xlim=limits, title=title)
    moving.set(xlabel="Drift (° of the full circle)", title="Do memories drift?")
    marks[0].set_yticks(-np.arange(len(families)), list(families))
    for axes in row:
        axes.grid(axis="y", color="0.85", linewidth=0.5)
        axes.set_axisbelow(True)


def _draw_mixtures(axes: Axes, mixtures: xr.Dataset, error: str) -> None:
    for index, (name, family) in enumerate(_families(mixtures).items()):
        colour = "k" if family["recorded"].all() else PALETTE[index]
        for seed, values in enumerate(family[f"p_{error}"]):
            at = family["set_size"] + 0.05 * index + 0.02 * seed
            estimate, lower, upper = values.T
            axes.vlines(at, lower, upper, colour, linewidth=1)
            label, marker = None if seed else name, "os^D"[index % 4]
            axes.plot(
                at, estimate, color=colour, label=label, marker=marker, markersize=4, linewidth=1
            )
    axes.set(
        xlabel="Set size",
        ylabel=f"P({error})",
        title=f"Does it {error}?",
        xticks=mixtures["set_size"],
    )
