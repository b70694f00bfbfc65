"""Each model and method of `fit`, brought to one form."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from misrecall import progress, storage
from misrecall.behaviour import swap_function
from misrecall.behaviour.chances import Chances, by_type, item_errors
from misrecall.behaviour.groups import group_name, group_rows, label_coordinates
from misrecall.behaviour.likelihood import KAPPA_RANGE, maximise
from misrecall.behaviour.mixture import PARAMETERS, check_group, fit_mixture, summarise
from misrecall.errors import InputError
from misrecall.settings import SamplerSettings
from misrecall.stan import diagnostics
from misrecall.trials import cued_and_others, set_sizes

log = logging.getLogger(__name__)

DRAWS = 100  # of a posterior, behind per-trial probabilities and predictions
RESAMPLES = 2000


@dataclass(frozen=True)
class Fitted:
    """`chances` gives those of all `trials`, for one draw of the parameters after another."""

    trials: xr.Dataset
    tables: dict[str, pd.DataFrame]
    stored: xr.DataTree
    chances: Callable[[], Iterator[Chances]]


def sampled_mixture(
    trials: xr.Dataset,
    by: Sequence[str],
    swaps: bool,
    subjects: bool,
    sampler: SamplerSettings,
    threads: int,
) -> Fitted:
    fit = fit_mixture(
        trials, by=by, hierarchical=subjects, swaps=swaps, sampler=sampler, threads=threads
    )
    tables = {"summary": summarise(fit)}
    posterior = fit["posterior"].to_dataset().stack(sample=("chain", "draw"))
    group, who = _membership(trials, by), np.zeros(trials.sizes["trial"], int)
    draws = posterior[list(PARAMETERS)].expand_dims("subject")
    if subjects:
        tables["summary_by_subject"] = summarise(fit, subjects=True)
        draws = posterior[[f"subject_{name}" for name in PARAMETERS]]
        who = posterior.indexes["subject"].get_indexer(trials["subject"].to_numpy().astype(str))
    values = draws.to_dataarray().transpose("sample", "variable", "group", "subject").to_numpy()
    some = values[:: max(1, len(values) // DRAWS)]
    return Fitted(
        trials, tables, fit, lambda: (Chances.of_mixture(trials, *v[:, group, who]) for v in some)
    )


def likeliest_mixture(
    trials: xr.Dataset, by: Sequence[str], swaps: bool, subjects: bool, seed: int
) -> Fitted:
    """With `subjects`, each is fitted apart, and the summary gives their mean."""
    for labels, rows in group_rows(trials, by).items():
        check_group(group_name(by, labels), trials.isel(trial=rows), hierarchical=False)
    keys, errors, table = [*by, *["subject"] * subjects], item_errors(trials), []
    cells, found = group_rows(trials, keys), []
    with progress.counter("maximum likelihood", len(cells)) as advance:
        for labels, rows in cells.items():
            estimate = maximise(errors[rows], swaps=swaps, intervals=True)
            found.append(np.array([estimate.values, estimate.lower, estimate.upper]))
            warning = _doubt(found[-1])
            if warning:
                log.warning("DO NOT TRUST the fit of %s: %s.", group_name(keys, labels), warning)
            table += [
                dict(zip(keys, labels, strict=True))
                | {"parameter": name, "mean": value, "lower": lower, "upper": upper}
                | {
                    "trials": len(rows),
                    "warning": warning,
                    "log_likelihood": estimate.log_likelihood,
                }
                for name, (value, lower, upper) in zip(PARAMETERS, found[-1].T, strict=True)
            ]
            advance(group_name(keys, labels))

    each = pd.DataFrame(table)
    tables = {"summary": each}
    if subjects:
        tables = {"summary": _over_subjects(each, by, seed), "summary_by_subject": each}
    stored = xr.Dataset(
        {name: (("group", "bound"), np.array(found)[..., i]) for i, name in enumerate(PARAMETERS)}
        | {"log_likelihood": ("group", each["log_likelihood"].to_numpy()[:: len(PARAMETERS)])},
        coords=label_coordinates(keys, list(cells)) | {"bound": ["estimate", "lower", "upper"]},
        attrs=storage.derived_from(trials, seed=seed),
    )
    chances = Chances.of_mixture(trials, *np.array(found)[_membership(trials, keys), 0].T)
    return Fitted(trials, tables, xr.DataTree(stored), lambda: iter([chances] * DRAWS))


def swap_functions(
    trials: xr.Dataset, by: Sequence[str], approximate: bool, sampler: SamplerSettings, threads: int
) -> Fitted:
    """BNS in each group. Set sizes share the function's shape, so they are fitted together."""
    if "probe" not in trials:
        raise InputError(
            f"BNS needs the items' locations, and {storage.origin(trials)} has none. "
            "Name their columns with --non-target-locations."
        )
    if single := int((set_sizes(trials) == 1).sum()):
        log.warning("BNS leaves out the %d trials with one item.", single)
    if single < trials.sizes["trial"]:
        trials = trials.isel(trial=set_sizes(trials) > 1)
    apart = [name for name in by if name != "set_size"]
    groups, fits, summaries, bands = group_rows(trials, apart), [], [], []
    for labels, rows in groups.items():
        own, named = trials.isel(trial=rows), dict(zip(apart, labels, strict=True))
        fit = swap_function.fit_swap_function(
            own, approximate=approximate, sampler=sampler, threads=threads
        )
        fit.attrs["group"] = group_name(apart, labels)
        fits.append(fit)
        summaries += [named | row for row in _swap_summary(fit, own)]
        band = swap_function.swap_band(fit).to_dataframe().reset_index()
        band["distance"] = np.degrees(band["distance"]).round(6)
        band = band.rename(columns={"distance": "distance_degrees"})
        bands.append(pd.DataFrame(named | dict(band.items())))

    def chances() -> Iterator[Chances]:
        back = np.concatenate(list(groups.values())).argsort()
        each = [
            swap_function.chances(fit, trials.isel(trial=rows), DRAWS)
            for fit, rows in zip(fits, groups.values(), strict=True)
        ]
        for parts in zip(*each, strict=True):
            kappa, odds = zip(*((part.kappa, part.odds) for part in parts), strict=True)
            yield Chances(np.concatenate(kappa)[back], np.concatenate(odds)[back])

    stored = xr.DataTree.from_dict(
        {"/": xr.Dataset(attrs=storage.derived_from(trials, sampler, sampler.seed))}
        | {f"group{index}": fit for index, fit in enumerate(fits)}
    )
    tables = {"summary": pd.DataFrame(summaries), "swap_function": pd.concat(bands)}
    return Fitted(trials, tables, stored if apart else fits[0], chances)


def _swap_summary(fit: xr.DataTree, trials: xr.Dataset) -> Iterator[dict]:
    """The mixture's parameters, with the probabilities averaged over each set size's layouts."""
    sizes, present = set_sizes(trials), np.isfinite(cued_and_others(trials, "report")[1])
    rows = {size: np.flatnonzero(sizes == size) for size in np.unique(present.sum(1) + 1)}
    draws = np.array(
        [
            [[chances.kappa[own[0]], *by_type(chances.odds[own]).mean(0)] for own in rows.values()]
            for chances in swap_function.chances(fit, trials, 10 * DRAWS)
        ]
    )
    warning = "; ".join(diagnostics.problems(fit["diagnostics"].to_dataset()))
    for index, (size, own) in enumerate(rows.items()):
        for name, values in zip(PARAMETERS, draws[:, index].T, strict=True):
            lower, upper = np.quantile(values, [0.025, 0.975])
            yield {"set_size": str(size), "parameter": name, "mean": values.mean()} | {
                "lower": lower,
                "upper": upper,
                "sd": values.std(),
                "trials": len(own),
                "warning": warning,
            }


def _membership(trials: xr.Dataset, by: Sequence[str]) -> NDArray[np.int64]:
    group = np.zeros(trials.sizes["trial"], int)
    for index, rows in enumerate(group_rows(trials, by).values()):
        group[rows] = index
    return group


def _doubt(found: NDArray[np.float64]) -> str:
    if not 1.01 * KAPPA_RANGE[0] < found[0, 0] < 0.99 * KAPPA_RANGE[1]:
        return "κ is at the end of its range, so the trials are too few or too random"
    return ""


def _over_subjects(each: pd.DataFrame, by: Sequence[str], seed: int) -> pd.DataFrame:
    """The subjects' mean, with an interval from resampling them. One subject gives none."""
    rng, rows = np.random.default_rng(seed), []
    for labels, own in each.groupby([*by, "parameter"], sort=False):
        values, doubted = own["mean"].to_numpy(), (own["warning"] != "").sum()
        means = rng.choice(values, (RESAMPLES, len(values))).mean(1)
        lower, upper = np.quantile(means, [0.025, 0.975]) if len(values) > 1 else (np.nan, np.nan)
        rows.append(
            dict(zip([*by, "parameter"], labels, strict=True))
            | {"mean": values.mean(), "lower": lower, "upper": upper, "trials": own["trials"].sum()}
            | {"warning": f"{doubted} of the subjects' fits are doubtful" if doubted else ""}
            | {"log_likelihood": own["log_likelihood"].sum()}
        )
    return pd.DataFrame(rows)
