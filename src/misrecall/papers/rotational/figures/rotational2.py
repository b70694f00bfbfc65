"""Ritter & Chadwick, Fig. 2: how two neurons learn to rotate."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.rotational.panels import EXACT, logarithmic
from misrecall.papers.rotational.stored import require_current
from misrecall.plotting.grids import canvas, heatmap
from misrecall.plotting.style import PALETTE

TITLE = "Fig. 2: how two neurons learn to rotate"
CAPTION = (
    "Two neurons at four stages of gradient descent from the paper's start. C: mean responses, "
    "solid up to the decision. D: one SD of the responses there. E: decoding across time. Right: "
    "descent on the SNR, against backpropagation of a squared error."
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("rotational/rotational2.nc")}


def draw(data: xr.Dataset) -> Figure:
    require_current(data, "rotational_learning")
    figure, grid = canvas(3, 5, EXACT)
    stages = part(data, "stage").isel(start=0)
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 80))
    for (paths, clouds, decoding), name in zip(grid.T, stages["name"].to_numpy(), strict=False):
        shown = stages.sel(name=name)
        ellipse = np.linalg.cholesky(shown["covariance"].to_numpy()) @ [circle.real, circle.imag]
        for stimulus, colour in enumerate(PALETTE[:2]):
            mean = shown["mean"].isel(stimulus=stimulus)
            paths.plot(*mean.T, "--", color=colour, linewidth=0.8)
            paths.plot(
                *mean.sel(time=slice(0, 50)).T, color=colour, label=f"stimulus {stimulus + 1}"
            )
            clouds.plot(
                *(ellipse + mean.sel(time=50).to_numpy()[:, None]), color=colour, linewidth=1
            )
        paths.set_title(f"C: {name} (step {shown['step'].item()})")
        clouds.set_title(f"D: SNR {shown['snr']:.2g}")
        for axes in (paths, clouds):
            axes.set(xlabel="Neuron 1", ylabel="Neuron 2")
        heatmap(decoding, shown["accuracy"], "P(correct)")
        decoding.set(xlabel="Time of testing", ylabel="Time of training", title="E: decoding")
    grid[0, 0].legend(fontsize=7)
    courses = part(data, "course")
    for rule, style in zip(courses["rule"].to_numpy(), ("-", ":"), strict=True):
        shown = courses.sel(rule=rule)
        grid[0, 4].plot(shown["step"] + 1, shown["snr"], style, color="0.2", label=rule)
        for entry, colour in zip(
            shown["weights"].to_numpy().reshape(-1, 4).T, PALETTE, strict=False
        ):
            grid[1, 4].plot(
                shown["snr"], entry, style, color=colour, linewidth=1 if rule == "SNR" else 2.5
            )
    logarithmic(grid[0, 4], "x")
    grid[0, 4].set(xlabel="Step", ylabel="SNR", title="S4: two ways of learning")
    grid[0, 4].legend()
    grid[1, 4].set(xlabel="SNR", ylabel="The four weights")
    grid[2, 4].set_axis_off()
    return figure
