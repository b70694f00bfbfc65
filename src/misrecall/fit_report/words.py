"""What a fit's numbers say, in sentences. Each can find nothing."""

from collections.abc import Iterator, Mapping

import pandas as pd
import xarray as xr

from misrecall.behaviour import limits
from misrecall.fit_report.figures import loo_error
from misrecall.fit_report.tables import group_names, labels_before

CLOSE = 2  # in standard errors, or without subjects in units of AIC or BIC


def of_effects(effects: pd.DataFrame) -> str:
    known = effects.dropna(subset=["lower", "upper"])
    if known.empty:
        return "No contrast has an interval, so nothing can be said of the effects."
    away = (known["lower"] > 0) | (known["upper"] < 0)
    words = f"Zero lies outside the 95% interval of {away.sum()} of {len(known)} contrasts."
    if doubted := (away & (known["warning"] != "")).sum():
        words += f" {doubted} of those {'comes' if doubted == 1 else 'come'} with a warning."
    if len(known) > 1:
        words += " The intervals are not corrected for their number."
    return words


def of_comparison(tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    """For each group and criterion: the best model, and those that cannot be told from it."""
    if "ranking" in tables:
        table = tables["ranking"]
        for key in ("aic", "bic"):
            gap = table[f"{key}_difference"].where(table[key].notna())
            yield from _verdicts(table, key.upper(), gap, table[f"{key}_se"])
    if "loo" in tables:
        table = tables["loo"]
        yield from _verdicts(table, "PSIS-LOO", -table["difference"], loo_error(table))


def of_predictions(check: xr.Dataset) -> str:
    observed = check["observed"]
    outside = int(((observed < check["lower"]) | (observed > check["upper"])).sum())
    bars = int(observed.count())
    return (
        f"{outside} of {bars} bars ({outside / bars:.0%}) lie outside the model's band. "
        "If the model were right, about 1 in 15 would, or fewer."
    )


def doubts(tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """Each warning of the summaries once, with the group or subject that it is about."""
    found: list[str] = []
    for name in ("summary", "summary_by_subject"):
        if name in tables:
            rows = tables[name][tables[name]["warning"] != ""]
            names = group_names(rows, labels_before(rows, "parameter"))
            for warning, own in names.groupby(rows["warning"], sort=False):
                # A hierarchy's warning is repeated for each of its subjects.
                if not any(known.endswith(f": {warning}.") for known in found):
                    found.append(f"{'; '.join(own.unique()) or 'All trials'}: {warning}.")
    return found


def on_limits(tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """Also those with no warning, such as a share of guesses of exactly zero."""
    found = []
    for name, whose in (("summary", "the"), ("summary_by_subject", "the subjects'")):
        if name not in tables or "limit" not in tables[name]:
            continue
        for parameter, marks in tables[name].groupby("parameter", sort=False)["limit"]:
            for mark in (limits.BOUND, limits.RIDGE):
                if count := (marks == mark).sum():
                    found.append(
                        f"{parameter} is on a {mark} in {count} of {whose} {len(marks)} estimates."
                    )
    return found


def _verdicts(
    table: pd.DataFrame, criterion: str, gap: pd.Series, error: pd.Series
) -> Iterator[str]:
    groups = group_names(table, labels_before(table, "model"))
    for group, rows in table.groupby(groups, sort=False):
        where = f"By {criterion}, at {group}," if group else f"By {criterion},"
        ranked = gap[rows.index].dropna().sort_values(kind="stable").index
        if len(ranked) < 2:
            yield f"{where} fewer than two models have a score, so there is nothing to compare."
            continue
        best, others = ranked[0], ranked[1:]
        has_errors = error[others].notna().all()
        margin = "two standard errors" if has_errors else f"{CLOSE} units"
        close = others[gap[others] <= CLOSE * (error[others] if has_errors else 1) + 1e-3]
        words = f"{where} {rows['model'][best]} comes first"
        if len(close):
            words += f", but is within {margin} of {', '.join(rows['model'][close])}."
        else:
            words += f", by more than {margin}."
        if rows["warning"][best]:
            words += f" Its score has a warning: {rows['warning'][best]}."
        if unscored := list(rows["model"].drop(ranked)):
            words += f" There is no score for {', '.join(unscored)}."
        yield words
