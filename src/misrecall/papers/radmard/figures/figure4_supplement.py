"""Every network behind Fig. 4, by both measures, whether or not it met its target."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from misrecall.jobs.paper_settings.radmard import FIGURE4_NETWORKS, INDEX_CHAIN
from misrecall.jobs.results import Reads, Results
from misrecall.jobs.runs import warn_if_missed
from misrecall.papers.radmard import curve_panels
from misrecall.papers.radmard.alignment_curves import table1_fits
from misrecall.papers.radmard.authors_measure import as_drawn
from misrecall.papers.radmard.figures import index_planes
from misrecall.papers.radmard.inputs import own_recipe_files
from misrecall.papers.radmard.labels import TITLES
from misrecall.papers.radmard.panel_verdicts import missed_target
from misrecall.plotting import panels

TITLE = "Supplement to Fig. 4: every seed, by both measures"
CAPTION = (
    "Plane alignment in every network behind Fig. 4 (simulated), those that missed their "
    "behavioural target included. The first two rows are index-cued networks, by the authors' "
    "measure and then by ours, with 95% bootstrap bands. The others are feature-cued networks, a "
    "row for each seed, as the mean ± SD over 24 rotations. The gain is that of Table 1."
)
MEASURES = ["alignment", "alignment_full", "alignment_authors"]


def reads(results: Results) -> Reads:
    return {
        "all_planes": results.every_seed("planes", INDEX_CHAIN, results.index_seeds),
        "layout_planes": results.every_seed("layout_planes", FIGURE4_NETWORKS),
        "geometry": own_recipe_files(results, [*INDEX_CHAIN, *FIGURE4_NETWORKS]),
    }


def gather(all_planes: xr.Dataset, layout_planes: xr.Dataset, geometry: list[str]) -> xr.Dataset:
    targets = [path for path in geometry if path.endswith("target.nc")]
    feature = as_drawn(layout_planes[MEASURES])
    feature["gain"] = table1_fits(layout_planes)["improvement"]
    feature["missed"] = missed_target(layout_planes, targets)
    feature = feature.rename({name: f"feature_{name}" for name in [*feature, "network", "seed"]})
    index = as_drawn(all_planes[[*MEASURES, "alignment_lower", "alignment_upper"]])
    return warn_if_missed(index.assign(feature), targets)


def draw(data: xr.Dataset) -> Figure:
    names, seeds = data["feature_network"].to_numpy(), data["feature_seed"].to_numpy()
    heights = [5, 1 + 2 * len(seeds)]
    figure = Figure(figsize=(12, sum(heights)))
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=heights).flat
    index_planes.draw_courses(top, data)

    places = bottom.subplots(len(seeds), len(names), squeeze=False)
    for (row, column), axes in np.ndenumerate(places):
        run = data.isel(feature_seed=row, feature_network=column)
        curve_panels.draw_published(axes, names[column], "0.4")
        panels.draw_by_distance(axes, run["feature_alignment_authors"], run["feature_alignment"])
        axes.set_ylabel(f"Seed {seeds[row]}: alignment")
        axes.label_outer()
        note = f"gain {run['feature_gain']:.3f}"
        if run["feature_missed"]:
            note = f"missed its target: not judged\n{note}"
        axes.text(1, 0.04, note, transform=axes.transAxes, ha="right")
    for axes, name in zip(places[0], names, strict=True):
        axes.set_title(f"By location: {TITLES[name].lower()} (simulated)")
    panels.distance_legend(bottom, axes)
    return figure
