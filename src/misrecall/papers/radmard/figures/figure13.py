"""Radmard et al.'s Fig. 13: network and ideal observer, with the sound straight ahead."""

import xarray as xr
from matplotlib.figure import Figure

from misrecall.jobs.results import Reads, Results
from misrecall.plotting.style import COLOURS

TITLE = "Fig. 13: the network beside the ideal observer"
CAPTION = (
    "The sound is heard at 0 while the sight moves; positions are in SDs of the prior. A: the "
    "ideal observer's posterior over the sound's source. B: the network's responses (simulated). "
    "C: slices at the white lines, with the network as bars and the ideal observer as a line."
)
SLICES = (-2.0, -1.0, 0.0, 1.5)


def reads(results: Results) -> Reads:
    return {"sweep_match": results.one_seed("sweep_match", ["cue_combination"])}


def gather(sweep_match: xr.Dataset) -> xr.Dataset:
    return sweep_match[["density", "ks"]].squeeze(["network", "auditory"], drop=True)


def draw(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(10, 6))
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=[1.4, 1]).flat
    density = data["density"].sel(position=slice(-2.5, 2.5))
    maps = top.subplots(1, 2)
    titles = ["A   Ideal observer", "B   Network (simulated)"]
    for axes, values, title in zip(
        maps, density.transpose("who", "position", ...), titles, strict=True
    ):
        mesh = axes.pcolormesh(
            data["visual"], density["position"], values, vmin=0, vmax=density.max()
        )
        axes.vlines(SLICES, -2.4, 2.4, color="white", linewidth=0.6)
        axes.set(xlabel="Position of the sight", ylabel="Source of the sound", title=title)
    top.colorbar(mesh, ax=maps, label="Density")

    for axes, visual in zip(bottom.subplots(1, len(SLICES)), SLICES, strict=True):
        ideal, network = density.sel(visual=visual, method="nearest")
        axes.fill_between(
            network["position"], network, step="mid", color=COLOURS["network"], alpha=0.6
        )
        axes.plot(ideal["position"], ideal, "k", linewidth=1)
        axes.set(xlabel="Source of the sound", ylabel="Density", title=f"C   Sight at {visual:g}")
    return figure
