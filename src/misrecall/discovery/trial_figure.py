"""Draws the trial that a network was trained on."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from misrecall.networks.diffusion.tasks import trial_design
from misrecall.networks.diffusion.timeline import Timeline
from misrecall.plotting.style import PALETTE
from misrecall.settings import ExperimentSettings

CAPTION = (
    "The network's trial, with a row for each delay. Coloured epochs have an input. An early cue "
    "points at a place, and the probe names the item to report. No input says if they agree. "
    "Rivals have three more steps after the probe, in which the mark of misselection arrives."
)
LOOKS = {
    "stimulus": ("items", PALETTE[0]),
    "precue": ("cue", PALETTE[1]),
    "retrocue": ("cue", PALETTE[1]),
    "cue": ("probe", PALETTE[2]),
    "selection": ("", PALETTE[4]),
    "delay1": ("delay", "0.93"),
    "delay2": ("the response forms", "0.8"),
}


def trial_data(task: ExperimentSettings, timeline: Timeline) -> xr.Dataset:
    delays = trial_design.delay_steps(task)
    rows = {f"{seconds:g} s": timeline.at({"delay1": steps}) for seconds, steps in delays.items()}
    rows = rows or {"": timeline}
    return xr.Dataset(
        {"steps": (("delay", "epoch"), [each.lengths for each in rows.values()])},
        coords={"delay": list(rows), "epoch": [name for name, _ in timeline.epochs]},
    )


def draw_trial(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(10.5, 0.9 + 0.4 * data.sizes["delay"]))
    axes, epochs = figure.add_subplot(), data["epoch"].to_numpy().tolist()
    for row, lengths in enumerate(data["steps"].to_numpy()):
        for epoch, end, steps in zip(epochs, np.cumsum(lengths), lengths, strict=True):
            label, colour = LOOKS.get(epoch, ("", "0.93"))
            if epoch.startswith("stimulus") and "stimulus2" in epochs:
                label, colour = epoch.removeprefix("stimulus") or "1", LOOKS["stimulus"][1]
            axes.barh(row, steps, left=end - steps, color=colour, edgecolor="white", alpha=0.7)
            if steps >= 3:
                axes.text(end - steps / 2, row, label, ha="center", va="center", fontsize=8)
    axes.set_yticks(range(data.sizes["delay"]), data["delay"].to_numpy())
    axes.set(xlabel="Steps of the network", ylabel="Delay" if data.sizes["delay"] > 1 else "")
    axes.tick_params(left=False)
    axes.spines["left"].set_visible(False)
    axes.invert_yaxis()
    return figure
