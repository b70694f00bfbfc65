"""The controls of Alleman et al.: forgetting, reaction times and dropped regions."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from misrecall.jobs.results import Reads, Results
from misrecall.plotting import mechanism_panels as shared
from misrecall.plotting.style import PALETTE

TITLE = "Controls: forgetting, slow responses and regions"
CAPTION = (
    "Controls in delay 2, with a column for each animal. Top: how often a decoder of the number of "
    "items says two. Swaps that came from forgetting would look like single-item trials. Middle: "
    "the median reaction time, correct minus swap. Bottom: the projection effect (swap minus "
    "correct) with all trials and units, without the slowest quarter of trials, and without each "
    "region; it is along the exchanged colours in the retrospective task, and the flipped cue in "
    "the prospective one. Bars are 95% bootstrap intervals over sessions, and too narrow with "
    "under five."
)
TASKS = {"retro": ("colours", "o", PALETTE[0], -0.12), "pro": ("cue", "s", PALETTE[3], 0.12)}


def reads(results: Results) -> Reads:
    return {"mechanisms": results.dataset("recordings/mechanisms.nc")}


def gather(mechanisms: xr.Dataset) -> xr.Dataset:
    late = mechanisms.sel(period="delay2", drop=True)
    effects = {"all": late["effect"], "quick": late["quick_effect"]}
    for region in late["region"].to_numpy() if "region" in late.dims else ():
        effects[f"no {region}"] = late["effect_without"].sel(region=region, drop=True)
    return shared.by_subject(
        mechanisms,
        two_item_share=late["two_item_share"],
        reaction_gap=late["reaction_gap"],
        effect=xr.Dataset(effects).to_dataarray("control"),
    )


def draw(data: xr.Dataset) -> Figure:
    animals = data.sizes["subject"]
    figure = Figure(figsize=(max(3.2 * animals, 6), 7.5))
    grid = figure.subplots(3, animals, sharey="row", squeeze=False)
    for column, (items, reaction, effect) in enumerate(grid.T):
        animal = data.isel(subject=column)
        for index, (task, (axis, marker, colour, shift)) in enumerate(TASKS.items()):
            part, style = animal.sel(task=task, axis=axis), {"marker": marker, "color": colour}
            shared.draw_interval(
                items, np.arange(3) + shift, part["two_item_share"], label=task, **style
            )
            shared.draw_interval(reaction, index, 1000 * part["reaction_gap"], **style)
            shared.draw_interval(
                effect, np.arange(animal.sizes["control"]) + shift, part["effect"], **style
            )
        items.set_xticks(range(3), animal["kind"].to_numpy())
        items.set(title=animal["title"].item(), ylim=(0, 1.03))
        reaction.set_xticks(range(2), list(TASKS))
        reaction.set_xlim(-0.5, 1.5)
        effect.set_xticks(
            range(animal.sizes["control"]), animal["control"].to_numpy(), rotation=40, ha="right"
        )
        for axes in (reaction, effect):
            axes.axhline(0, color="0.6", linewidth=0.7)
    labels = [
        "Decoded as two items",
        "Reaction time,\ncorrect − swap (ms)",
        "Swap − correct (projection)",
    ]
    for axes, label in zip(grid[:, 0], labels, strict=True):
        axes.set_ylabel(label)
    grid[0, 0].legend(loc="lower right")
    return figure
