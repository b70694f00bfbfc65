"""Decoders that are trained on likely correct trials, and then tried on likely swaps."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from sklearn.model_selection import StratifiedShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from misrecall.analysis.mechanisms.population import (
    LIKELY_CORRECT,
    LIKELY_SWAP,
    Array,
    population,
    reduction,
)
from misrecall.analysis.mechanisms.settings import ValidationSettings

VARIANCE_KEPT, TEST_SHARE, FEWEST_OF_A_CLASS = 0.999, 0.1, 10


def cue_accuracy(trials: xr.Dataset, index: int, settings: ValidationSettings) -> list[float]:
    """Of a linear decoder in one window: on held-out correct trials, and on swaps."""
    kept, rates = population(trials, index)
    cued = trials["cued"].to_numpy()[kept]
    correct, swap = _likely(trials, kept)
    hits = _hit_rates(SVC(kernel="linear"), rates, cued, correct, swap, settings)
    return [_mean(hits[correct]), _mean(hits[swap])]


def two_item_share(trials: xr.Dataset, index: int, settings: ValidationSettings) -> list[float]:
    """How often single-item, correct and swap trials are decoded as holding two items.

    If swaps came from forgetting an item, they would look like single-item trials.
    """
    kept, rates = population(trials, index)
    single = trials["task"].to_numpy()[kept] == "single"
    correct, swap = (likely & ~single for likely in _likely(trials, kept))
    decoder = SVC(kernel="rbf", class_weight="balanced")
    hits = _hit_rates(decoder, rates, single, correct | single, swap, settings)
    return [1 - _mean(hits[single]), _mean(hits[correct]), _mean(hits[swap])]


def _likely(trials: xr.Dataset, kept: NDArray) -> tuple[NDArray, NDArray]:
    correct, swap = (trials[name].to_numpy()[kept] for name in ("p_correct", "p_swap"))
    return correct > LIKELY_CORRECT, swap > LIKELY_SWAP


def _hit_rates(
    decoder: SVC,
    rates: Array,
    labels: NDArray,
    known: NDArray,
    probed: NDArray,
    settings: ValidationSettings,
) -> Array:
    """For each trial, how often it was decoded rightly when held out. NaN if it never was."""
    hits, tries = np.zeros((2, len(labels)))
    pool = np.flatnonzero(known)
    if np.bincount(labels[pool], minlength=2).min() >= FEWEST_OF_A_CLASS and rates.shape[1]:
        model = make_pipeline(reduction(rates, VARIANCE_KEPT), decoder)
        splits = StratifiedShuffleSplit(
            settings.splits, test_size=TEST_SHARE, random_state=settings.seed
        )
        for train, test in splits.split(pool, labels[pool]):
            judged = np.r_[pool[test], np.flatnonzero(probed)]
            model.fit(rates[pool[train]], labels[pool[train]])
            hits[judged] += model.predict(rates[judged]) == labels[judged]
            tries[judged] += 1
    return hits / np.where(tries, tries, np.nan)


def _mean(values: Array) -> float:
    return float(np.nanmean(values)) if np.isfinite(values).any() else np.nan
