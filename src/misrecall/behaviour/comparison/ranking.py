"""Ranks any set of models by their maximum likelihoods, with a penalty for each parameter."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from misrecall import progress
from misrecall.behaviour.design.groups import as_names, group_name, group_rows
from misrecall.behaviour.inference import profile
from misrecall.behaviour.inference.failures import FAILURES
from misrecall.behaviour.models import load
from misrecall.behaviour.models.base import Model
from misrecall.behaviour.models.shared.cells import items_shown
from misrecall.errors import InputError
from misrecall.trials import require

log = logging.getLogger(__name__)

CRITERIA = ("aic", "bic")


def rank_models(
    trials: xr.Dataset, models: Sequence[str], *, by: Sequence[str] = (), subjects: bool = False
) -> dict[str, pd.DataFrame]:
    """Fit several models by maximum likelihood, and rank them by AIC and BIC.

    A model has parameters for each set size, unless it explains set size itself. One that cannot
    be fitted keeps its rows, with no numbers and with the reason in `warning`.

    Parameters
    ----------
    trials
        As for `fit`.
    models
        Names that `misrecall models` lists.
    by
        As for `fit`. Each group is ranked apart, but set sizes are always ranked together.
    subjects
        Each value of the variable `subject` is fitted apart.

    Returns
    -------
    dict
        The table `ranking`, with a row for each group and model and the best by AIC first. With
        `subjects`, also `ranking_by_subject`. `docs/models.md` describes their columns.

    Examples
    --------
    >>> from misrecall import example_trials, rank_models
    >>> rank_models(example_trials(), ["sdm", "three_component"])["ranking"]["model"].tolist()
    ['three_component', 'sdm']
    """
    rivals = {name: load(name) for name in as_names(models)}
    if not rivals:
        raise InputError("Name at least one model to rank. `misrecall models` lists them.")
    by = [name for name in as_names(by) if name != "set_size"]
    keys = [*by, "subject"] if subjects else by
    require(trials, "report", "cued", "response", *keys, purpose="the ranking of models")
    trials = trials.drop_vars("activity", errors="ignore")  # too large to copy for each fit

    cells, rows = group_rows(trials, keys), []
    with progress.counter("ranking models", len(cells) * len(rivals)) as advance:
        for labels, cell in cells.items():
            for name, model in rivals.items():
                score = _score(name, model, trials.isel(trial=cell))
                rows.append({**dict(zip(keys, labels, strict=True)), "model": name, **score})
                advance(f"{name}, {group_name(keys, labels)}")
    each = pd.DataFrame(rows)
    for (name, reason), _ in each[each["aic"].isna()].groupby(["model", "warning"], sort=False):
        log.warning("%s has missing scores in the ranking: %s", name, reason)

    groups = [rows for _, rows in each.groupby(by, sort=False)] if by else [each]
    tables = {"ranking": pd.concat([_rank(group, by) for group in groups], ignore_index=True)}
    if subjects:
        tables["ranking_by_subject"] = each
    return {name: table.assign(source=trials.attrs["source"]) for name, table in tables.items()}


def _score(name: str, model: Model, trials: xr.Dataset) -> dict[str, Any]:
    sizes = items_shown(trials)
    parts = {"": trials}
    if not model.spans_set_sizes:
        parts = {f"set size {n}: ": trials.isel(trial=sizes == n) for n in np.unique(sizes)}
    try:
        model.check_needs(name, trials)
        found = {
            key: profile.checked(model, rows, intervals=False, ridges=True)
            for key, rows in parts.items()
        }
    except FAILURES as error:
        found = {}
        free, log_likelihood, warning = np.nan, np.nan, f"not fitted: {error}"
    else:
        free = sum(model.free(rows) for rows in parts.values())
        log_likelihood = sum(rows.log_likelihood for rows in found.values())
        warning = "; ".join(key + rows.warning for key, rows in found.items() if rows.warning)
    return {
        "trials": len(sizes),
        "parameters": free,
        "log_likelihood": log_likelihood,
        "aic": 2 * free - 2 * log_likelihood,
        "bic": np.log(len(sizes)) * free - 2 * log_likelihood,
        "on_bound": any(rows.on_bound for rows in found.values()),
        "on_ridge": any(rows.on_ridge for rows in found.values()),
        "warning": warning,
    }


def _rank(each: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """One group's models. A total that lacks a subject would flatter its model, so it is NaN."""
    by_model = each.groupby("model", sort=False)
    subjects = len(each) // by_model.ngroups
    table = by_model[["trials", "parameters", "log_likelihood", *CRITERIA]].sum(min_count=subjects)
    table.insert(0, "subjects", by_model["aic"].count())
    for criterion in CRITERIA:
        scores = pd.DataFrame({name: rows[criterion].to_numpy() for name, rows in by_model})
        # The reference is the best of the most complete models, on the subjects that they share.
        complete = scores.loc[:, scores.count() == scores.count().max()]
        gaps = scores.sub(scores[complete.dropna().sum().idxmin()], axis=0)
        table[f"{criterion}_difference"] = gaps.mean()
        table[f"{criterion}_se"] = gaps.sem()
        table[f"{criterion}_wins"] = scores.eq(scores.min(axis=1), axis=0).sum()
    table[["on_bound", "on_ridge"]] = by_model[["on_bound", "on_ridge"]].sum()
    if subjects == 1:
        table["warning"] = by_model["warning"].first()
    else:
        table["warning"] = [_doubts(rows) for _, rows in by_model]
    table = table.sort_values(["aic", "aic_difference"], kind="stable").reset_index()
    for name in reversed(by):
        table.insert(0, name, each[name].iloc[0])
    return table


def _doubts(each: pd.DataFrame) -> str:
    """The warning of a row that sums up these rows, one for each subject."""
    failed = each["log_likelihood"].isna()
    counts = {
        "are doubtful": ((each["warning"] != "") & ~failed).sum(),
        "failed, and are left out": failed.sum(),
    }
    return "; ".join(f"{n} of the subjects' fits {what}" for what, n in counts.items() if n)
