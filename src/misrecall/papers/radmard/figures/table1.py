"""Radmard et al.'s Table 1: how much better a sigmoid fits the alignment than a flat line."""

import xarray as xr
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from misrecall.jobs.paper_settings.radmard import FIGURE4_NETWORKS
from misrecall.jobs.results import Reads, Results
from misrecall.jobs.runs import warn_if_missed
from misrecall.papers.radmard.alignment_curves import table1_fits
from misrecall.papers.radmard.figures import figure8
from misrecall.papers.radmard.inputs import own_recipe_files
from misrecall.papers.radmard.labels import TITLES
from misrecall.papers.radmard.panel_verdicts import missed_target, panel_verdicts

TITLE = "Table 1: a sigmoid against a flat line"
CAPTION = (
    "How much a sigmoid lowers the mean squared error of a flat line, fitted to the alignment as "
    "in Fig. 8. Ours are of simulated feature-cued networks, seed by seed, by the authors' measure "
    "and then by ours. The paper's criterion is that only swaps by distance give a large gain."
)
COLUMNS = ["flat_mse", "sigmoid_mse", "improvement"]
PUBLISHED = {
    "feature_optimal": (0.009734, 0.005479, 0.004255),
    "feature_no_swap": (0.052094, 0.039117, 0.012977),
    "feature_flat_swap": (0.000152, 0.000000, 0.000152),
    "feature_distance_swap": (0.065647, 0.000340, 0.065307),
}


def reads(results: Results) -> Reads:
    return {
        "layout_planes": results.every_seed("layout_planes", FIGURE4_NETWORKS),
        "shown": results.one_seed("layout_planes", FIGURE4_NETWORKS),
        "geometry": own_recipe_files(results, FIGURE4_NETWORKS),
        "converged": results.settings.preset != "smoke",
    }


def gather(
    layout_planes: xr.Dataset, shown: xr.Dataset, geometry: list[str], converged: bool
) -> xr.Dataset:
    """The `COLUMNS` are those of Fig. 8's seed, and `<column>_by_seed` those of all."""
    data = figure8.gather(shown, targets=[])[COLUMNS]
    fits, names = table1_fits(layout_planes), data["network"].to_numpy()
    for index, column in enumerate(COLUMNS):
        data[f"{column}_by_seed"] = fits[column]
        data[f"published_{column}"] = "network", [PUBLISHED[name][index] for name in names]
    data["our_measure_improvement"] = table1_fits(layout_planes, "alignment")["improvement"]
    verdicts = panel_verdicts(geometry, converged)
    data["verdict"] = (
        "network",
        verdicts.sel(panel=[f"gain of {name}" for name in names]).to_numpy(),
    )
    targets = [path for path in geometry if path.endswith("target.nc")]
    data["missed"] = missed_target(layout_planes, targets)
    return warn_if_missed(data, targets)


def draw(data: xr.Dataset) -> Figure:
    seeds = [f"Seed {seed}" for seed in data["seed"].to_numpy()]
    figure = Figure(figsize=(7 + 1.5 * len(seeds), 2.3))
    axes = figure.add_subplot()
    axes.set_axis_off()
    axes.set_title(
        "A sigmoid's gain over a flat line (simulated), by the authors' measure (and by ours)"
    )
    rows = []
    for name in data["network"].to_numpy():
        network = data.sel(network=name)
        gains = zip(network["improvement_by_seed"], network["our_measure_improvement"], strict=True)
        cells = [f"{theirs:.3f} ({ours:.3f})" for theirs, ours in gains]
        for index in network["missed"].to_numpy().nonzero()[0]:
            cells[index] += "\nnot judged"
        published = f"{network['published_improvement']:.3f}"
        rows.append([TITLES[name], published, *cells, network["verdict"].item()])
    axes.table(
        rows,
        colLabels=["", "The paper", *seeds, "Verdict"],
        colWidths=[1.4, 0.9, *[1.2] * len(seeds), 3.6],
        edges="horizontal",
        cellLoc="right",
        bbox=Bbox.unit(),
    )
    return figure
