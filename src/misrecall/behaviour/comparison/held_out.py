"""Compares the behavioural models on trials that they were not fitted to."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from misrecall import progress, storage
from misrecall.behaviour import models
from misrecall.behaviour.design.groups import as_names, group_name, group_rows
from misrecall.behaviour.inference import profile
from misrecall.behaviour.models.base import Model
from misrecall.behaviour.swap_function import fit_swap_function, log_predictive
from misrecall.errors import InputError
from misrecall.settings import SamplerSettings
from misrecall.trials import Array, require, set_sizes

FOLDS = 5


def compare_models(
    trials: xr.Dataset, *, by: Sequence[str] = (), sampler: SamplerSettings | None = None
) -> pd.DataFrame:
    """Score the mixture models on held-out trials, by five-fold cross-validation.

    Subjects are pooled. A model has parameters for each set size, unless it explains set size
    itself. One that needs what the trials lack, such as locations, is left out. `rank_models`
    compares any of the other models.

    Parameters
    ----------
    trials
        As for `fit`.
    by
        As for `fit`. Each group is compared apart.
    sampler
        Its seed deals out the folds. By default `SamplerSettings()`.

    Returns
    -------
    pandas.DataFrame
        A row for each group and `model`, the simplest first. `log_likelihood` is per radian of the
        full circle, `difference` is from the group's best model, and `se` is that difference's
        standard error over trials.

    Examples
    --------
    >>> from misrecall import compare_models, example_trials
    >>> table = compare_models(example_trials()).set_index("model")
    >>> bool(table.loc["two_component", "difference"] < -10)  # it cannot explain the swaps
    True
    """
    sampler, by = sampler or SamplerSettings(), as_names(by)
    if "set_size" not in trials and "report" in trials:
        trials = trials.assign(set_size=("trial", set_sizes(trials)))
    require(trials, "report", "cued", "response", *by, purpose="the comparison of models")
    sizes, apart = set_sizes(trials), [name for name in by if name != "set_size"]
    rivals = _models_for(trials)
    scores = np.full((len(sizes), len(rivals)), np.nan)
    rng, groups = np.random.default_rng(sampler.seed), group_rows(trials, apart)
    with progress.counter("held-out fits", FOLDS * len(groups)) as advance:
        for labels, rows in groups.items():
            fold = _folds(
                sizes[rows], rng, f"{storage.origin(trials)} ({group_name(apart, labels)})"
            )
            for index in range(FOLDS):
                tested = rows[fold == index]
                train, test = trials.isel(trial=rows[fold != index]), trials.isel(trial=tested)
                for column, model in enumerate(rivals.values()):
                    scores[tested, column] = score(model, train, test, sampler)
                advance(group_name(apart, labels))

    table = []
    for labels, rows in group_rows(trials, by).items():
        in_group = scores[rows]
        best = in_group[:, in_group.sum(0).argmax()]
        for column, name in enumerate(rivals):
            gap = in_group[:, column] - best
            table.append(
                {
                    **dict(zip(by, labels, strict=True)),
                    "model": name,
                    "log_likelihood": in_group[:, column].sum(),
                    "difference": gap.sum(),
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


def _models_for(trials: xr.Dataset) -> dict[str, Model]:
    """Those that the trials allow, the simplest first."""
    every = {name: models.load(name) for name in models.names()}
    every = {name: model for name, model in every.items() if model.cross_validated}
    allowed = [name for name, model in every.items() if all(need in trials for need in model.needs)]
    allowed.sort(key=lambda name: (len(every[name].needs), len(every[name].parameters)))
    return {name: every[name] for name in allowed}


def score(model: Model, train: xr.Dataset, test: xr.Dataset, sampler: SamplerSettings) -> Array:
    """The log density of each test trial, under a fit to the training trials."""
    if model.held_out is not None:
        return model.held_out(train, test, sampler)
    if model.with_shared is None:
        return profile.held_out(model, train, test)
    several = set_sizes(test) > 1
    scores = np.zeros(len(several))
    if several.any():
        fit = fit_swap_function(train, approximate=True, sampler=sampler)
        scores[several] = log_predictive(fit, test)
    if not several.all():
        single = models.load(model.for_single_items)
        scores[~several] = profile.held_out(single, train, test.isel(trial=~several))
    return scores
