"""Are the colour planes more aligned on the trials that go on to be swaps?

One trial has no plane, and swaps favour some stimuli. So each swap is paired with a correct trial
that had the same cue and the nearest colours, and the two sets' planes are compared.
"""

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from misrecall.analysis.planes import plane_geometry
from misrecall.analysis.subspaces import nullspace
from misrecall.trials import cued_and_others, require, swapped

FEWEST_SWAPS = 10  # for each cued item
SHUFFLES, SEED = 500, 0
RING = np.arange(4) * np.pi / 2


def alignment_before_swaps(trials: xr.Dataset) -> xr.Dataset:
    """`swap_gap`: `alignment_full` at the end of delay 1, on swaps minus that on their partners.

    `shuffled_gap` is the same when partners trade places at random. Both are NaN without swaps.
    """
    require(trials, "activity", "epoch", purpose="alignment before swaps")
    before = trials.isel(time=np.flatnonzero(trials["epoch"] == "delay1")[-1:])
    activity, swap, cued = nullspace(before)[:, 0], swapped(trials), trials["cued"].to_numpy()
    colour, other = cued_and_others(trials, "report")
    stimulus = np.column_stack([f(x) for x in (colour, other[:, 0]) for f in (np.cos, np.sin)])
    design = np.column_stack([stimulus[:, :2], np.ones(len(colour))])

    rng, rings, gaps = np.random.default_rng(SEED), [], np.full(1 + SHUFFLES, np.nan)
    for item in range(2):
        wrong, right = (np.flatnonzero((cued == item) & (swap == kind)) for kind in (True, False))
        if not FEWEST_SWAPS <= len(wrong) <= len(right):
            break
        partners = right[_nearest_unused(stimulus[right], stimulus[wrong])]
        traded = rng.random((1 + SHUFFLES, len(wrong))) < 0.5
        traded[0] = False
        sets = np.stack([np.where(traded, partners, wrong), np.where(traded, wrong, partners)])
        # A regression stands in for colour bins, which so few trials would leave empty.
        axes = (np.linalg.pinv(design[sets]) @ activity[sets])[..., :2, :]
        rings.append(np.column_stack([np.cos(RING), np.sin(RING)]) @ axes)
    else:
        means = xr.DataArray(np.stack(rings), dims=("item", "set", "shuffle", "colour", "unit"))
        on_swaps, on_partners = plane_geometry(means)["alignment_full"].to_numpy()
        gaps = on_swaps - on_partners
    return xr.Dataset(
        {"swap_rate": swap.mean(), "swap_gap": gaps[0], "shuffled_gap": ("shuffle", gaps[1:])}
    )


def _nearest_unused(candidates: np.ndarray, points: np.ndarray) -> list[int]:
    """For each point in turn, the nearest candidate that no earlier point took."""
    tree, taken = KDTree(candidates), dict[int, None]()
    for point in points:
        for reach in (8, len(candidates)):
            free = [i for i in tree.query(point, min(reach, len(candidates)))[1] if i not in taken]
            if free:
                taken[free[0]] = None
                break
    return list(taken)
