"""The two rings of Radmard et al.'s Figs. 5C, 5D and 11.

With one item's colour fixed, they find that final activity lies on two parallel rings, and that
the third principal component, the rings' normal, says which item was recalled.
"""

import numpy as np
import scipy
import xarray as xr

from misrecall import storage
from misrecall.analysis.stacking import over_groups
from misrecall.analysis.subspaces import nullspace
from misrecall.trials import require, swapped

GROUPS = ["fixed_colour", "distance", "rotation"]
COLOUR_GAPS = (0, 45, 90, 180)  # degrees between two fixed colours


def ring_geometry(trials: xr.Dataset) -> xr.Dataset:
    """Principal components of the final nullspace activity, for each fixed colour and layout.

    `separation` says how well each component tells swaps from correct trials when the fixed item
    is cued: the area under the ROC curve, folded so that 0.5 is chance and 1 is perfect.
    `normal_cosine` is the absolute cosine between two groups' third components.
    """
    require(trials, "activity", *GROUPS, purpose="the ring geometry")
    groups = over_groups(trials, GROUPS, _components)
    normal = groups["direction"].isel(component=2)
    other = normal.rename({name: f"other_{name}" for name in GROUPS})
    cosine = abs(xr.dot(normal, other, dim="unit"))
    # Only different layouts are compared: a group is parallel to itself.
    differs = (cosine["distance"] != cosine["other_distance"]) | (
        cosine["rotation"] != cosine["other_rotation"]
    )
    result = groups.assign(normal_cosine=cosine.where(differs))
    return result.assign_attrs(storage.derived_from(trials))


def normal_cosines(rings: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """`normal_cosine` where two groups' fixed colours are the same, and where they are opposite."""
    cosine, apart = (
        rings["normal_cosine"],
        np.cos(rings["fixed_colour"] - rings["other_fixed_colour"]),
    )
    return cosine.where(apart > 0.999), cosine.where(apart < -0.999)


def _components(trials: xr.Dataset) -> xr.Dataset:
    activity = nullspace(trials)[:, -1].astype(float)
    activity -= activity.mean(0)
    directions = np.linalg.svd(activity, full_matrices=False).Vh[:3]
    scores, swap, fixed_cued = activity @ directions.T, swapped(trials), trials["cued"] == 0
    wrong, right = scores[fixed_cued & swap], scores[fixed_cued & ~swap]
    area = np.full(3, np.nan)
    if len(wrong) and len(right):
        area = scipy.stats.mannwhitneyu(wrong, right).statistic / (len(wrong) * len(right))
    return xr.Dataset(
        {
            "direction": (("component", "unit"), directions),
            "score": (("trial", "component"), scores),
            "separation": ("component", np.maximum(area, 1 - area)),
            "swapped": ("trial", swap),
            "fixed_cued": fixed_cued,
            "free_colour": trials["report"].isel(item=1),
        }
    )


def summarise_rings(rings: xr.Dataset) -> dict[str, float]:
    """Medians over the layouts and fixed colours of `ring_geometry.nc`."""
    first, second, third = rings["separation"].median(["fixed_colour", "distance", "rotation"])
    same, opposite = normal_cosines(rings)
    apart = np.cos(rings["fixed_colour"] - rings["other_fixed_colour"])
    by_gap = {
        f"normal_{gap}": float(rings["normal_cosine"].where(abs(apart - cosine) < 0.001).mean())
        for gap, cosine in zip(COLOUR_GAPS, np.cos(np.radians(COLOUR_GAPS)), strict=True)
    }
    return by_gap | {
        "third_separation": float(third),
        "other_separation": float(np.maximum(first, second)),
        "same_normal": float(same.median()),
        "opposite_normal": float(opposite.median()),
    }
