"""What a fitted model says of each trial, and how its errors compare with the real ones."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from misrecall import storage
from misrecall.behaviour.design.groups import Labels, group_name, group_rows
from misrecall.behaviour.models.base import Model, Values
from misrecall.behaviour.models.shared.chances import by_type, item_errors
from misrecall.trials import Array

EDGES = np.linspace(-np.pi, np.pi, 26)
ERROR_COORDINATES = {
    "about": ["target", "non_target"],
    "error": ("error", (EDGES[1:] + EDGES[:-1]) / 2, {"units": "rad"}),
}


def trial_probabilities(
    model: Model, trials: xr.Dataset, draws: Iterable[Values], labels: Sequence[str]
) -> pd.DataFrame:
    """Each trial's probability of being a target report, a swap or a guess, given its response."""
    total, count = np.zeros((trials.sizes["trial"], 3)), 0
    last = None
    for values in draws:
        if values is not last:  # maximum likelihood repeats one set of values
            chances, last = by_type(model.density(trials, values) + 1e-300), values
        total += chances
        count += 1
    names = [name for name in dict.fromkeys(["source_line", *labels]) if name in trials]
    shares = dict(zip(("p_target", "p_swap", "p_guess"), total.T / count, strict=True))
    return pd.DataFrame({name: trials[name].to_numpy() for name in names} | shares)


def densities(errors: Array) -> Array:
    """Histograms of (trial, item) errors, about the target and about the non-targets."""
    counts = np.array(
        [np.histogram(side[np.isfinite(side)], EDGES)[0] for side in np.split(errors, [1], 1)]
    )
    with np.errstate(invalid="ignore"):
        return counts / counts.sum(1, keepdims=True) / np.diff(EDGES)


def predictive_check(
    model: Model, trials: xr.Dataset, draws: Iterable[Values], by: Sequence[str], seed: int
) -> xr.Dataset:
    """Each group's `observed` histograms, and those of experiments simulated from the model."""
    rng, groups = np.random.default_rng(seed), group_rows(trials, by)

    def of_groups(some: xr.Dataset) -> Array:
        errors = item_errors(some)
        return np.array([densities(errors[rows]) for rows in groups.values()])

    replicates = []
    for values in draws:
        responses = model.sample(trials, values, rng)
        replicates.append(of_groups(trials.assign(response=("trial", responses))))
    lower, upper = np.quantile(replicates, [0.025, 0.975], axis=0)
    dims = ("group", "about", "error")
    return xr.Dataset(
        {
            "observed": (dims, of_groups(trials)),
            "predicted": (dims, np.mean(replicates, axis=0)),
            "lower": (dims, lower),
            "upper": (dims, upper),
        },
        coords=ERROR_COORDINATES | _layout(by, list(groups)),
        attrs=storage.derived_from(trials, seed=seed),
    )


def _layout(by: Sequence[str], groups: list[Labels]) -> dict:
    """The set size, or else the first factor, goes across the figure, and the others go down."""
    table = pd.DataFrame(groups, columns=list(by))
    names = sorted(
        (name for name in by if table[name].nunique() > 1), key=lambda n: n != "set_size"
    )
    coords: dict = {"group": [group_name(by, labels) for labels in groups]}
    for name, some in (("across", names[:1]), ("down", names[1:])):
        coords[name] = (
            "group",
            [group_name(some, row) if some else "" for row in table[some].to_numpy()],
        )
    return coords
