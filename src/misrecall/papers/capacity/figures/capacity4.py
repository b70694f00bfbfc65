"""Dong, Figs. 4.3 and 4.4: dynamics and fixed points."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure

from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.capacity.panels import MODELS, simulated
from misrecall.papers.capacity.seeds import one_seed
from misrecall.plotting.grids import canvas, lines

TITLE = "Figs. 4.3 and 4.4: dynamics and fixed points"
CAPTION = (
    "Figs. 4.3 and 4.4: one item. Left: example units, with the stimulus shaded. Then the mean "
    "output for 16 angles, which ends at the dots; the angle held on single trials, where "
    "discrete attractors would show as steps; and the mean state, with the noise-free fixed points."
)


def reads(results: Results) -> Reads:
    return {"data": results.dataset("capacity/capacity4.nc"), "seed": results.seed}


def gather(data: xr.Dataset, seed: int) -> xr.Dataset:
    return one_seed(data, seed)


def draw(data: xr.Dataset) -> Figure:
    figure, grid = canvas(2, 5, simulated(data), height=2.8)
    for (rates, output, ending, *spaces), name in zip(grid, MODELS, strict=True):
        fixed_points = part(data, name).dropna("fixed")
        colours = colormaps["hsv"](np.linspace(0, 1, fixed_points.sizes["angle"], endpoint=False))
        lines(
            rates,
            fixed_points["rates"][:, :: max(1, fixed_points.sizes["unit"] // 8)],
            "unit",
            linewidth=1,
        )
        rates.axvspan(0, 0.52, color="0.92", zorder=0)
        rates.set(xlabel="Time (s)", ylabel="Rate (Hz)", title=f"{name.capitalize()} loss")
        for path, colour in zip(fixed_points["output"].to_numpy()[:, -5:], colours, strict=True):
            output.plot(
                *path.T, color=colour, marker="o", markevery=[-1], markersize=3, linewidth=1
            )
        output.set(xlabel="Output, cosine", ylabel="Output, sine", title="The decoding period")
        output.set_aspect("equal", "datalim")
        ending.scatter(fixed_points["shown"], fixed_points["decoded"], s=4, color=MODELS[name])
        ending.set(xlabel="Target (rad)", ylabel="Angle held (rad)", title="Each trial's end")
        for axes, second in zip(spaces, (1, 2), strict=True):
            for path, colour in zip(fixed_points["scores"].to_numpy(), colours, strict=True):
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
                points = fixed_points["points"].to_numpy()[(fixed_points["growth"] < 0) == stable]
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
