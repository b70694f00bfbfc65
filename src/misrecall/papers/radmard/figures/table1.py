"""Radmard et al.'s Table 1: how much better a sigmoid fits the alignment than a flat line."""

import xarray as xr
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from misrecall.jobs.results import Reads, Results
from misrecall.jobs.runs import warn_if_missed
from misrecall.papers.radmard.figures import figure8
from misrecall.papers.radmard.labels import TITLES
from misrecall.papers.radmard.settings import FIGURE4_NETWORKS

TITLE = "Table 1: a sigmoid against a flat line"
CAPTION = (
    "Mean squared errors of the fits in Fig. 8, for our feature-cued networks (simulated, one "
    "seed) and as the paper gives them."
)
COLUMNS = {"flat_mse": "flat", "sigmoid_mse": "sigmoid", "improvement": "difference"}
PUBLISHED = {
    "feature_optimal": (0.009734, 0.005479, 0.004255),
    "feature_no_swap": (0.052094, 0.039117, 0.012977),
    "feature_flat_swap": (0.000152, 0.000000, 0.000152),
    "feature_distance_swap": (0.065647, 0.000340, 0.065307),
}


def reads(results: Results) -> Reads:
    return {
        "layout_planes": results.one_seed("layout_planes", FIGURE4_NETWORKS),
        "targets": results.targets(FIGURE4_NETWORKS),
    }


def gather(layout_planes: xr.Dataset, targets: list[str]) -> xr.Dataset:
    ours = figure8.gather(layout_planes, targets=[])[list(COLUMNS)]
    theirs = zip(*(PUBLISHED[name] for name in ours["network"].to_numpy()), strict=True)
    data = ours.assign(
        {f"published_{c}": ("network", list(v)) for c, v in zip(COLUMNS, theirs, strict=True)}
    )
    return warn_if_missed(data, targets)


def draw(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(10, 2.1))
    axes = figure.add_subplot()
    axes.set_axis_off()
    axes.set_title("Mean squared error of fits to plane alignment (ours: simulated, one seed)")
    values = data[[*COLUMNS, *(f"published_{column}" for column in COLUMNS)]].to_dataframe()
    axes.table(
        [
            [TITLES[name], *(f"{value:.4f}" for value in row)]
            for name, row in zip(values.index, values.to_numpy(), strict=True)
        ],
        colLabels=["", *(f"{who}: {c}" for who in ("Ours", "Paper") for c in COLUMNS.values())],
        colWidths=[1.6] + [1] * 6,
        edges="horizontal",
        cellLoc="right",
        bbox=Bbox.unit(),
    )
    return figure
