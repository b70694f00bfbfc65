"""What a fit's numbers say, in sentences. Each can find nothing."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd
import xarray as xr

from misrecall.behaviour.design import shifts
from misrecall.behaviour.results import limits
from misrecall.fit_report.figure_rows import WAVES, in_units, loo_error
from misrecall.fit_report.tables import group_names, labels_before, number
from misrecall.plotting.labels import spoken

CLOSE = 2  # in standard errors, or without subjects in units of AIC or BIC
MOST_SENTENCES = 8
PULLS = "previous − next"
SUMMARIES = ("summary", "summary_by_subject")


def answer(tables: Mapping[str, pd.DataFrame], trials: xr.Dataset) -> list[str]:
    """To what was asked: the contrasts, or else the estimates, and any bias, pull or ranking."""
    summary = in_units(tables["summary"], trials)
    contrasts = [
        in_units(tables[name], trials) for name in ("effects", "differences") if name in tables
    ]
    is_shift = summary["parameter"].isin(shifts.NAMES)
    found = [sentence for table in contrasts for sentence in _of_contrasts(table)]
    if all((table["contrast"] == PULLS).all() for table in contrasts):
        found = _of_estimates(summary[~is_shift]) + found
    found += _of_estimates(
        summary[is_shift & ~summary["parameter"].isin([*WAVES, shifts.WIDTH.name])]
    )
    if "bias" in tables:
        bias = tables["bias"]
        peak = bias.loc[bias["mean"].abs().idxmax()]
        away = ((bias["lower"] > 0) | (bias["upper"] < 0)).mean()
        found.append(
            f"The fitted bias is largest at a target of {number(float(peak['stimulus']))}, "
            f"where it is {_with_interval(peak)}. "
            f"Its band excludes zero at {away:.0%} of the targets."
        )
    return found + list(of_comparison(tables))


def _of_estimates(rows: pd.DataFrame) -> list[str]:
    rows = rows[rows["mean"].notna() & (rows["upper"] != 0)]
    labels = labels_before(rows, "parameter")
    if len(rows) and (rows.groupby("parameter")["mean"].nunique() == 1).all():
        rows, labels = rows.drop_duplicates("parameter"), []  # the conditions share them
    found = [
        f"{spoken(group) + ': ' if group else ''}"
        + "; ".join(f"{row['title']} is {_with_interval(row)}" for _, row in here.iterrows())
        + "."
        for group, here in rows.groupby(group_names(rows, labels), sort=False)
    ]
    return _first(found, "groups")


def _of_contrasts(table: pd.DataFrame) -> list[str]:
    """Simple effects are left to the table."""
    table = table[table["given"] == ""] if "given" in table else table
    table = table.assign(where=group_names(table, labels_before(table, "parameter")))
    clear = table[(table["lower"] > 0) | (table["upper"] < 0)]
    found = _first([_of_contrast(row) for _, row in clear.iterrows()], "that exclude zero")
    if unclear := [title for title in table["title"].unique() if title not in set(clear["title"])]:
        found.append(
            f"No interval excludes zero for the contrasts in {', '.join(unclear)}. "
            "That does not show that there is no effect."
        )
    return found


def _of_contrast(row: pd.Series) -> str:
    contrast, way = spoken(row["contrast"]), "higher"
    where = row["where"] and f", at {spoken(row['where'])}"
    end = ", with a warning." if row["warning"] else "."
    if contrast.count(" − ") != 1 or "×" in contrast or contrast == PULLS:
        return f"{row['title']}, {contrast}{where}: {_with_interval(row)}{end}"
    if row["upper"] < 0:
        row, way = row.copy(), "lower"
        row[["mean", "lower", "upper"]] = -row[["mean", "upper", "lower"]].to_numpy()
    sides = " than with ".join(contrast.split(" − "))
    return f"{row['title']} is {way} with {sides}{where}, by {_with_interval(row)}{end}"


def _first(sentences: list[str], what: str) -> list[str]:
    more = len(sentences) - MOST_SENTENCES
    return sentences[:MOST_SENTENCES] + [f"The tables have {more} more {what}."] * (more > 0)


def _with_interval(row: pd.Series) -> str:
    mean, lower, upper = (number(float(row[end])) for end in ("mean", "lower", "upper"))
    return f"{mean} {row.get('unit', '')}".strip() + (
        "" if pd.isna(row["lower"]) else f" ({lower} to {upper})"
    )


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


def doubts(tables: Mapping[str, pd.DataFrame], names: Sequence[str] = SUMMARIES) -> list[str]:
    """Each warning of the summaries once, with the group or subject that it is about."""
    found: list[str] = []
    for name in names:
        if name in tables:
            rows = tables[name][tables[name]["warning"] != ""]
            groups = group_names(rows, labels_before(rows, "parameter"))
            for warning, named in groups.groupby(rows["warning"], sort=False):
                # A hierarchy's warning is repeated for each of its subjects.
                if not any(known.endswith(f": {warning}.") for known in found):
                    found.append(f"{'; '.join(named.unique()) or 'All trials'}: {warning}.")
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
