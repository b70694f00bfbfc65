"""What a fitted model says of each trial, and how its errors compare with the real ones."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from misrecall import storage
from misrecall.behaviour.chances import Chances, by_type, item_errors
from misrecall.behaviour.groups import group_name, group_rows

EDGES = np.linspace(-np.pi, np.pi, 26)
ERROR_COORDINATES = {
    "about": ["target", "non_target"],
    "error": ("error", (EDGES[1:] + EDGES[:-1]) / 2, {"units": "rad"}),
}

Array = NDArray[np.float64]


def trial_probabilities(
    trials: xr.Dataset, draws: Iterable[Chances], labels: Sequence[str]
) -> pd.DataFrame:
    """Each trial's probability of being a target report, a swap or a guess, given its response."""
    errors, total, count = item_errors(trials), np.zeros((trials.sizes["trial"], 3)), 0
    for chances in draws:
        total, count = total + by_type(chances.joint(errors) + 1e-300), count + 1
    names = [name for name in dict.fromkeys(["source_line", *labels]) if name in trials]
    shares = dict(zip(("p_target", "p_swap", "p_guess"), total.T / count, strict=True))
    return pd.DataFrame({name: trials[name].to_numpy() for name in names} | shares)


def densities(errors: Array) -> Array:
    """Histograms of (trial, item) errors, about the target and about the non-targets."""
    counts = np.array(
        [np.histogram(own[np.isfinite(own)], EDGES)[0] for own in np.split(errors, [1], 1)]
    )
    with np.errstate(invalid="ignore"):
        return counts / counts.sum(1, keepdims=True) / np.diff(EDGES)


def predictive_check(
    trials: xr.Dataset, draws: Iterable[Chances], by: Sequence[str], seed: int
) -> xr.Dataset:
    """Each group's `observed` histograms, and those of experiments simulated from the model."""
    rng, groups = np.random.default_rng(seed), group_rows(trials, by)

    def of_groups(some: xr.Dataset) -> Array:
        errors = item_errors(some)
        return np.array([densities(errors[rows]) for rows in groups.values()])

    replicates = np.array([of_groups(chances.sample(trials, rng)) for chances in draws])
    lower, upper = np.quantile(replicates, [0.025, 0.975], axis=0)
    values = {"observed": of_groups(trials), "predicted": replicates.mean(0)}
    return xr.Dataset(
        {
            name: (("group", "about", "error"), own)
            for name, own in (values | {"lower": lower, "upper": upper}).items()
        },
        coords=ERROR_COORDINATES | {"group": [group_name(by, labels) for labels in groups]},
        attrs=storage.derived_from(trials, seed=seed),
    )
