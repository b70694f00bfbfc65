"""How far two items share one code, by measures that noise does not pull towards 0."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from misrecall import storage
from misrecall.analysis import products
from misrecall.analysis.subspaces import nullspace
from misrecall.errors import InputError
from misrecall.trials import Array, is_over_people, require, sessions_of

FOLDS, FEWEST_TRIALS = 10, 120
PURPOSE = "the overlap of two items' codes"


def code_overlap(
    trials: xr.Dataset | Iterable[xr.Dataset], *, when_cued: bool = False
) -> xr.Dataset:
    """Compare the codes of item 0 and item 1 at each time, free of the bias that noise gives.

    Each unit is fitted with the cosine and sine of both items, in ten folds of the trials. All
    inner products are taken across folds. So a noisy recording and a clean network can be compared.

    Parameters
    ----------
    trials
        Two-item trials with `activity` and `report`, or several sessions of such, which are pooled.
    when_cued
        Take each item's code only from the trials that cue it, as `plane_alignment` does.

    Returns
    -------
    xarray.Dataset
        Over `time`: `cosine` is 1 for one shared code and 0 for unrelated ones, with a 95% interval
        from `lower` to `upper`. `alignment` is that of the two planes, however the rings are turned
        in them, and `size_ratio` is item 1's size over item 0's. Each has `_lower` and `_upper`.
        Noise can take any of them past 1. All are NaN where a code cannot be told from none.
        Intervals are over people from five subjects up, and otherwise over trials.

    Examples
    --------
    These units hold the two items apart in delay 1, and share a code in delay 2.

    >>> from misrecall import example_trials
    >>> from misrecall.analysis.planes import code_overlap
    >>> abs(code_overlap(example_trials(2000, units=500))["cosine"]).to_numpy().round(1)
    array([0., 1.])
    """
    sessions = sessions_of(trials)
    found = [(session, _patterns(session, when_cued)) for session in sessions]
    usable = [(session, patterns) for session, patterns in found if patterns.size]
    if not usable:
        raise InputError(
            f"{storage.origin(sessions[0])}: {PURPOSE} needs units with {FEWEST_TRIALS} trials of "
            "two items, whose values vary apart from each other. Give more such trials."
        )
    if len({patterns.shape[1] for _, patterns in usable}) > 1:
        raise InputError(f"For {PURPOSE}, all sessions need the same times. Select those first.")

    over_people = is_over_people(sessions)
    groups: dict[str, list[Array]] = {}
    for session, patterns in usable:
        groups.setdefault(str(session["subject"][0].item()) if over_people else "", []).append(
            patterns
        )
    each, without_a_fold = map(np.stack, zip(*map(_inner_products, groups.values()), strict=True))
    whole, left_out = each.mean(0), without_a_fold.mean(0)
    coded = (_sizes(whole) > products.jackknife_reach(_sizes(left_out))).all(-1)
    if over_people:
        left_out = (each.sum(0) - each) / max(len(each) - 1, 1)

    with np.errstate(invalid="ignore", divide="ignore"):
        values, reaches = _measures(whole), _measures(left_out)
    result = xr.Dataset(coords=usable[0][0]["activity"].isel(trial=0, unit=0, drop=True).coords)
    for name, value in values.items():
        value, reach = np.where(coded, value, np.nan), products.jackknife_reach(reaches[name])
        prefix = "" if name == "cosine" else f"{name}_"
        result[name] = "time", value
        result[f"{prefix}lower"] = "time", value - reach
        result[f"{prefix}upper"] = "time", value + reach
    units = sum(patterns.shape[-1] for _, patterns in usable)
    return result.assign_attrs(storage.derived_from(sessions[0]), units=units)


def _patterns(trials: xr.Dataset, when_cued: bool) -> Array:
    """(fold, time, 4, unit): the weights on the cosine and sine of item 0, and then of item 1."""
    require(trials, "activity", "report", *["cued"] * when_cued, purpose=PURPOSE)
    if "report_dim0" in trials.dims:  # as a task of one's own names it
        trials = trials.rename(report_dim0="item")
    if trials.sizes["item"] != 2:
        raise InputError(
            f"{storage.origin(trials)} has {trials.sizes['item']} items, and {PURPOSE} needs two."
        )
    trials = trials.isel(trial=trials["report"].notnull().all("item"))
    report = trials["report"].transpose("trial", "item").to_numpy()
    design = np.stack([np.cos(report), np.sin(report)], -1).reshape(len(report), 4)
    if when_cued:
        cued = np.repeat(trials["cued"].to_numpy()[:, None] == np.arange(2), 2, axis=1)
        design = np.column_stack([design * cued, design * ~cued, cued[:, 0]])
    design = np.column_stack([design, np.ones(len(design))])
    activity = nullspace(trials) if "readout" in trials else products.steadied(trials)
    # A time that no unit has, such as one before a network's trial, takes no trials away.
    activity = np.where(np.isfinite(activity).any((0, 2), keepdims=True), activity, 0)

    parts = [np.zeros((FOLDS, activity.shape[1], 4, 0))]
    for rows, units in products.recorded_together(activity):
        if rows.sum() >= FEWEST_TRIALS and np.linalg.matrix_rank(design[rows]) == design.shape[1]:
            folds = products.folds_in_time(np.zeros(rows.sum(), int), FOLDS)
            weights = products.fold_weights(design[rows], folds)[:, :4]
            parts.append(np.tensordot(weights, activity[rows][..., units], 1).swapaxes(1, 2))
    return np.concatenate(parts, -1)


def _inner_products(parts: list[Array]) -> tuple[Array, Array]:
    """The mean over these units: from all folds, and with each fold left out."""
    patterns = np.concatenate(parts, -1)
    patterns = patterns / np.sqrt(patterns.shape[-1])
    fewer = [products.across_folds(np.delete(patterns, fold, 0)) for fold in range(FOLDS)]
    return products.across_folds(patterns), np.stack(fewer)


def _sizes(inner: Array) -> Array:
    """Each item's squared size, as the last axis."""
    return np.diagonal(inner, 0, -2, -1).reshape(*inner.shape[:-2], 2, 2).sum(-1)


def _measures(inner: Array) -> dict[str, Array]:
    first, second = np.moveaxis(_sizes(inner), -1, 0)
    between = inner[..., :2, 2:]
    areas = np.linalg.det(inner[..., :2, :2]) * np.linalg.det(inner[..., 2:, 2:])
    return {
        "cosine": np.trace(between, 0, -2, -1) / np.sqrt(first * second),
        "alignment": np.abs(np.linalg.det(between)) / np.sqrt(areas),
        "size_ratio": np.sqrt(second / first),
    }
