"""How well Stan fits predict a trial that is left out, by PSIS-LOO (Vehtari et al. 2017)."""

import logging
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from misrecall import progress
from misrecall.behaviour import fitting, models
from misrecall.behaviour.design.groups import as_names, group_rows
from misrecall.behaviour.design.pointwise import log_densities
from misrecall.behaviour.fitting import Fit
from misrecall.behaviour.inference.failures import FAILURES
from misrecall.behaviour.models.shared.cells import items_shown
from misrecall.behaviour.results.fitted import ROW
from misrecall.errors import InputError
from misrecall.settings import SamplerSettings
from misrecall.trials import Array

log = logging.getLogger(__name__)

DRAWS, FEWEST_DRAWS = 1000, 100
FOR_EFFICIENCY = 200  # trials
CHUNK = 2000  # trials that are smoothed at once
COLUMNS = [
    *("model", "trials", "elpd", "elpd_se", "p_loo", "mc_se"),
    *("difference", "difference_se", "difference_se_subjects", "worst_k", "high_k", "warning"),
]


def compare_fits(fits: Mapping[str, Fit], *, by: Sequence[str] = ()) -> pd.DataFrame:
    """Compare Stan fits of the same trials, by PSIS-LOO.

    They may differ in their models, formulas and priors. The score is for new trials of the same
    subjects, and not for new subjects.

    Parameters
    ----------
    fits
        From `fit`, by the names that their rows are to have.
    by
        As for `fit`. Each group is compared apart.

    Returns
    -------
    pandas.DataFrame
        A row for each group and fit, with the best first. `elpd` is the sum over trials of the log
        density per radian, and `difference` is from the best. `docs/effects.md` has the rest.

    Examples
    --------
    >>> from misrecall import compare_fits, example_trials, fit
    >>> from misrecall.settings import SamplerSettings
    >>> short = SamplerSettings(chains=1, warmup=150, draws=150, engine="stanli")
    >>> names = ["two_component", "three_component"]
    >>> fits = {name: fit(example_trials(200), model=name, sampler=short) for name in names}
    >>> compare_fits(fits)["model"].tolist()
    ['three_component', 'two_component']
    """
    if not fits:
        raise InputError("Give at least one fit to compare.")
    trials = max(
        (fitted.state.trials for fitted in fits.values()), key=lambda fitted: fitted.sizes["trial"]
    )
    responses = pd.Series(trials["response"].to_numpy(), trials[ROW].to_numpy())
    for name, one_fit in fits.items():
        fitted = one_fit.state.trials
        shared = responses.reindex(fitted[ROW].to_numpy())
        if not (shared.isna() | (shared == fitted["response"].to_numpy())).all():
            raise InputError(f"The fit {name!r} is of other trials. Fit them all to one dataset.")
    return _table(
        trials, {name: _scored(fitted, name) for name, fitted in fits.items()}, as_names(by)
    )


def of_models(
    trials: xr.Dataset,
    names: Sequence[str],
    *,
    by: Sequence[str] = (),
    subjects: bool = False,
    sampler: SamplerSettings | None = None,
    threads: int = 1,
    fits: Mapping[str, Fit] | None = None,
) -> pd.DataFrame:
    """As `compare_fits`, for `fits` and for models that are first fitted as `rank_models` would.

    A model that fails keeps its rows, with no numbers and with the reason in `warning`.
    """
    trials = trials.assign({ROW: ("trial", np.arange(trials.sizes["trial"]))})
    apart = [name for name in by if name != "set_size"]
    single = trials.isel(trial=items_shown(trials) == 1)
    sampled = partial(fitting.fit, subjects=subjects, sampler=sampler, threads=threads)

    def scored(found: Fit, name: str) -> tuple[pd.DataFrame, str]:
        scored, doubt = _scored(found, name)
        if not (found.model.for_single_items and single.sizes["trial"]):
            return scored, doubt
        rest, other = _scored(sampled(single, model=found.model.for_single_items, by=apart), name)
        rest.index = single[ROW].to_numpy()[rest.index]
        return pd.concat([scored, rest]), doubt or other

    scores = {name: scored(fitted, name) for name, fitted in (fits or {}).items()}
    for name in names:
        log.info("Sampling %s, for PSIS-LOO.", name)
        try:
            scores[name] = scored(sampled(trials, model=name, by=groups_of(name, by)), name)
        except FAILURES as error:
            log.warning("%s has no score by PSIS-LOO: %s", name, error)
            scores[name] = pointwise(np.zeros((DRAWS, 0))), f"not fitted: {error}"
    return _table(trials, scores, apart)


def with_rivals(
    fit: Fit, trials: xr.Dataset, names: Sequence[str], *, by: Sequence[str], **options: Any
) -> pd.DataFrame:
    """As `of_models`, with a row for `fit` too if it is a posterior. None is sampled twice."""
    name, fits = fit.state.stored.attrs["model"], {}
    if _is_sampled(fit):
        is_plain = not fit.formulas and set(fit.state.by) == set(groups_of(name, by))
        fits[name if is_plain or not names else f"{name} (as fitted)"] = fit
    return of_models(
        trials, [other for other in names if other not in fits], by=by, fits=fits, **options
    )


def _is_sampled(fit: Fit) -> bool:
    return fit.diagnostics is not None and "r_hat" in fit.diagnostics


def groups_of(model: str, by: Sequence[str]) -> list[str]:
    """A model has parameters for each set size, unless it explains set size itself."""
    apart = [name for name in by if name != "set_size"]
    return apart if models.load(model).spans_set_sizes else [*apart, "set_size"]


def efficiency(logs: Array, chains: int) -> float:
    """The share of independent draws that these are worth, on average over some of the trials."""
    from arviz_stats.base import array_stats  # slow to import

    some = logs[:, :: max(logs.shape[1] // FOR_EFFICIENCY, 1)].T.astype(float)
    densities = np.exp(some - some.max(1, keepdims=True)).reshape(len(some), chains, -1)
    sizes = array_stats.ess(densities, method="mean")
    return float(np.nan_to_num(sizes, nan=len(logs)).mean() / len(logs))


def pointwise(logs: Array, efficiency: float = 1.0) -> pd.DataFrame:
    """From the log densities of (draw, trial): each trial's `elpd`, `p_loo`, `k` and `mc_var`.

    `k` is too high beyond `limit`, which is lower with few draws.
    """
    from arviz_stats.base import array_stats  # slow to import

    parts = [np.zeros((0, 4))]
    for start in range(0, logs.shape[1], CHUNK):
        chunk = logs[:, start : start + CHUNK].T.astype(float)
        weights, k = np.full(chunk.shape, -np.log(len(logs))), np.zeros(len(chunk))
        # A density that is the same in every draw has no tail to smooth.
        varied = np.ptp(np.sort(chunk)[:, : FEWEST_DRAWS // 5], axis=1) > 0
        with warnings.catch_warnings(action="ignore"):  # it takes the densities, not their inverses
            if varied.any():
                weights[varied], k[varied] = array_stats.psislw(chunk[varied], efficiency)
        weights -= special.logsumexp(weights, axis=1, keepdims=True)
        elpd = special.logsumexp(weights + chunk, axis=1)
        fitted = special.logsumexp(chunk, axis=1) - np.log(len(logs))
        variance = np.square(np.exp(weights + chunk - elpd[:, None]) - np.exp(weights)).sum(1)
        parts.append(np.column_stack([elpd, fitted - elpd, k, variance / efficiency]))
    scores = pd.DataFrame(np.vstack(parts), columns=["elpd", "p_loo", "k", "mc_var"])
    return scores.assign(limit=min(1 - 1 / np.log10(len(logs)), 0.7))


def _scored(fit: Fit, name: str) -> tuple[pd.DataFrame, str]:
    """Its `pointwise` scores by `ROW`, and any doubt about its sampling."""
    if fit.diagnostics is None or not _is_sampled(fit):
        raise InputError(f"PSIS-LOO needs a Stan fit, and {name!r} is not one. Use --method stan.")
    fitted = fit.state
    with progress.counter(f"PSIS-LOO of {name}", 1) as advance:
        logs = log_densities(fit.plain_model, fitted.trials, fitted.draws(DRAWS))
        if len(logs) < FEWEST_DRAWS:
            raise InputError(f"PSIS-LOO needs {FEWEST_DRAWS} draws. Raise --draws.")
        chains = SamplerSettings.model_validate_json(fitted.stored.attrs["settings"]).chains
        scores = pointwise(logs, efficiency(logs, chains)).set_axis(fitted.trials[ROW].to_numpy())
        advance(f"{len(logs)} draws")
    doubted = (fit.diagnostics["warning"] != "").any()
    return scores, "its sampling is in doubt" if doubted else ""


def _table(
    trials: xr.Dataset, scores: dict[str, tuple[pd.DataFrame, str]], by: Sequence[str]
) -> pd.DataFrame:
    """A total that lacks trials would flatter its model, so it is blank."""
    if "set_size" not in trials:
        trials = trials.assign(set_size=("trial", items_shown(trials)))
    tables = []
    for labels, rows in group_rows(trials, by).items():
        group = trials.isel(trial=rows)
        each = {name: values.reindex(group[ROW].to_numpy()) for name, (values, _) in scores.items()}
        totals = pd.Series({name: rows["elpd"].sum(skipna=False) for name, rows in each.items()})
        ranked = totals.sort_values(ascending=False, kind="stable").index
        subject = group["subject"].to_numpy() if "subject" in group else np.zeros(len(rows))
        found = [
            _row(name, each[name], each[ranked[0]], subject, scores[name][1]) for name in ranked
        ]
        table = pd.DataFrame(found, columns=COLUMNS)
        tables.append(table.assign(**dict(zip(by, labels, strict=True)))[[*by, *COLUMNS]])
    return pd.concat(tables, ignore_index=True).assign(source=trials.attrs["source"])


def _row(
    name: str, rows: pd.DataFrame, best: pd.DataFrame, subject: np.ndarray, doubt: str
) -> dict:
    count = rows["elpd"].count()
    if count < len(rows):
        reason = f"{len(rows) - count} of the trials were not fitted"
        reason = doubt if doubt.startswith("not fitted") else reason
        return {"model": name, "trials": count, "warning": reason}
    gap = rows["elpd"] - best["elpd"]
    of_subjects = gap.groupby(subject).sum()
    doubts = [doubt] if doubt else []
    if high := int((~(rows["k"] <= rows["limit"])).sum()):
        limit = rows["limit"].min()
        doubts.append(
            f"the Pareto k is over {limit:.2f} on {high} of the trials, so it is unreliable"
        )
        log.warning("PSIS-LOO of %s: %s.", name, doubts[-1])
    return {
        "model": name,
        "trials": count,
        "elpd": rows["elpd"].sum(),
        "elpd_se": rows["elpd"].std() * np.sqrt(count),
        "p_loo": rows["p_loo"].sum(),
        "mc_se": np.sqrt(rows["mc_var"].sum()),
        "difference": gap.sum(),
        "difference_se": gap.std() * np.sqrt(count),
        "difference_se_subjects": of_subjects.std() * np.sqrt(len(of_subjects)),
        "worst_k": rows["k"].max(),
        "high_k": high,
        "warning": "; ".join(doubts),
    }
