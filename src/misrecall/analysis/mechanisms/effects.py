"""Where swaps lie against correct trials in some windows, and whether that is more than chance."""

import numpy as np
import xarray as xr

from misrecall.analysis.mechanisms.population import FEWEST_SWAPS
from misrecall.analysis.mechanisms.projection import AXES, positions
from misrecall.analysis.mechanisms.settings import ValidationSettings
from misrecall.trials import Array

SHUFFLES, FOLDS = 500, 5
CODED = 4  # standard errors by which correct trials must lie on their own side of an axis
NAMES = ("effect", "se", "shuffled", "code", "code_se")


def swap_effects(windowed: xr.Dataset, seed: int = 0) -> xr.Dataset:
    """By the cross-validated projection, over (window, axis). Windows are the trials' `time`.

    `effect` is 0 if swaps look like correct trials, and 1 if they hold the alternative. `shuffled`
    is what 99% of shuffles of those labels stay under. `code` is 1 if correct trials lie where they
    should, and 0 if the activity does not tell the two ends of the axis apart.
    """
    settings, rng = ValidationSettings(folds=FOLDS, seed=seed), np.random.default_rng(seed)
    found = np.full((len(NAMES), windowed.sizes["time"], len(AXES)), np.nan)
    count = 0
    for index in range(windowed.sizes["time"]):
        correct, swaps = positions(windowed, index, settings)
        count = max(count, len(swaps))
        if len(swaps) >= FEWEST_SWAPS:
            found[:, index] = _compare(correct, swaps, rng)
    variables = {
        name: (("window", "axis"), values) for name, values in zip(NAMES, found, strict=True)
    }
    return xr.Dataset(variables, {"axis": list(AXES)}).assign(swaps=count)


def is_coded(effects: xr.Dataset) -> xr.DataArray:
    """Where the activity holds what an axis tells apart."""
    return effects["code"] > CODED * effects["code_se"]


def _compare(correct: Array, swaps: Array, rng: np.random.Generator) -> list[Array]:
    both = np.concatenate([correct, swaps])
    chosen = [rng.choice(len(both), len(swaps), replace=False) for _ in range(SHUFFLES)]
    shuffled = (both[chosen].mean(1) - both.mean(0)) * len(both) / len(correct)
    correct_se, swap_se = (kind.std(0, ddof=1) / np.sqrt(len(kind)) for kind in (correct, swaps))
    return [
        swaps.mean(0) - correct.mean(0),
        np.hypot(correct_se, swap_se),
        np.quantile(shuffled, 0.99, axis=0),
        1 - 2 * correct.mean(0),
        2 * correct_se,
    ]
