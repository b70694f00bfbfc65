"""Compares the behavioural models on trials that they were not fitted to."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from misrecall import progress, storage
from misrecall.behaviour.chances import Chances, item_errors
from misrecall.behaviour.groups import group_name, group_rows
from misrecall.behaviour.likelihood import maximise
from misrecall.behaviour.swap_function import fit_swap_function, log_predictive
from misrecall.errors import InputError
from misrecall.settings import SamplerSettings
from misrecall.trials import require, set_sizes

FOLDS = 5


def compare_models(
    trials: xr.Dataset, *, by: Sequence[str] = (), sampler: SamplerSettings | None = None
) -> pd.DataFrame:
    """Each model's five-fold held-out `log_likelihood` in each group, per radian of the circle.

    `difference` is from the group's best model, and `se` its standard error over trials. Every
    model has parameters for each set size, and pools the subjects. BNS needs locations.
    """
    sampler, by = sampler or SamplerSettings(), [by] if isinstance(by, str) else list(by)
    if "set_size" not in trials and "report" in trials:
        trials = trials.assign(set_size=("trial", set_sizes(trials)))
    require(trials, "report", "cued", "response", *by, purpose="the comparison of models")
    sizes, apart = set_sizes(trials), [name for name in by if name != "set_size"]
    models = ["two_component", "three_component", *["bns"] * ("probe" in trials)]
    scores = np.full((len(sizes), len(models)), np.nan)
    rng, groups = np.random.default_rng(sampler.seed), group_rows(trials, apart)
    with progress.counter("held-out fits", FOLDS * len(groups)) as advance:
        for labels, rows in groups.items():
            fold = _folds(
                sizes[rows], rng, f"{storage.origin(trials)} ({group_name(apart, labels)})"
            )
            for index in range(FOLDS):
                train, test = rows[fold != index], rows[fold == index]
                scores[test] = _score(trials.isel(trial=train), trials.isel(trial=test), sampler)
                advance(group_name(apart, labels))

    table = []
    for labels, rows in group_rows(trials, by).items():
        gaps = scores[rows] - scores[rows][:, [scores[rows].sum(0).argmax()]]
        for model, own, gap in zip(models, scores[rows].T, gaps.T, strict=True):
            table.append(
                dict(zip(by, labels, strict=True))
                | {"model": model, "log_likelihood": own.sum(), "difference": gap.sum()}
                | {
                    "se": gap.std(ddof=1) * np.sqrt(len(rows)),
                    "trials": len(rows),
                    "seed": sampler.seed,
                }
            )
    return pd.DataFrame(table)


def _folds(sizes: NDArray[np.int64], rng: np.random.Generator, name: str) -> NDArray[np.int64]:
    """Each trial's fold. Every set size is dealt out evenly."""
    present, counts = np.unique(sizes, return_counts=True)
    if counts.min() < 2 * FOLDS:
        raise InputError(
            f"{name} has {counts.min()} trials of set size {present[counts.argmin()]}, and the "
            f"comparison needs {2 * FOLDS}. Drop them, or use fewer --by columns."
        )
    return np.lexsort([rng.random(len(sizes)), sizes]).argsort() % FOLDS


def _score(train: xr.Dataset, test: xr.Dataset, sampler: SamplerSettings) -> NDArray[np.float64]:
    """The log density of each (test trial, model)."""
    known, sizes, errors = item_errors(train), set_sizes(test), item_errors(test)
    columns = []
    for swaps in (False, True):
        values = np.zeros((len(sizes), 4))
        for size in np.unique(sizes):
            own = known[set_sizes(train) == size]
            values[sizes == size] = maximise(own, swaps=swaps, cautious=True).values
        columns.append(np.log(Chances.of_mixture(test, *values.T).joint(errors).sum(1)))
    if "probe" in test:
        columns.append(columns[0].copy())  # with one item, all three are the same model
        if (sizes > 1).any():
            fit = fit_swap_function(train, approximate=True, sampler=sampler)
            columns[-1][sizes > 1] = log_predictive(fit, test)
    return np.column_stack(columns)
