"""Marks estimates that are at the end of their range, or on a ridge that the trials leave open."""

import logging
from collections.abc import Mapping, Sequence

import pandas as pd
import xarray as xr

from misrecall.behaviour import priors
from misrecall.behaviour.model import Model, Parameter

log = logging.getLogger(__name__)

BOUND, RIDGE = "bound", "ridge"  # the values of a summary's column `limit`
WIDE = 0.75  # an interval this wide, as a share of its prior's, owes little to the trials


def mark_bounds(
    model: Model,
    trials: xr.Dataset,
    group: str,
    tables: Sequence[pd.DataFrame],
    labels: dict[str, str],
) -> None:
    """Past a parameter's range the likelihood may be flat, so the prior sets the interval.

    The rows of these trials, in the summaries of a posterior, are those with the `labels`.
    """
    limits = {own.name: own.limits for own in model.parameters}
    if model.pieces is not None:
        name, kinks = model.pieces(trials)
        limits[name] = (kinks[0], kinks[-1])
    for name, (least, most) in limits.items():
        text = f"the interval of {name} passes the end of its range ({least:g} to {most:g})"
        marked = False
        for table in tables:
            rows = _rows(table, name, labels) & ((table["lower"] < least) | (table["upper"] > most))
            marked |= _mark(table, rows, BOUND, text)
        if marked:
            log.warning("DO NOT TRUST the fit of %s: %s.", group, text)


def mark_ridges(
    used: Mapping[Parameter, str], group: str, summary: pd.DataFrame, labels: dict[str, str]
) -> None:
    """Likewise, where a parameter's posterior is hardly narrower than the prior that it `used`."""
    for own, prior in used.items():
        if own.against:  # a probability is not a function of its own odds alone
            continue
        lower, upper = (own.linked(summary[end].to_numpy()) for end in ("lower", "upper"))
        rows = _rows(summary, own.name, labels) & (summary["limit"] == "")
        rows[rows] = upper[rows] - lower[rows] > WIDE * priors.width(prior)
        text = f"{own.name} is on a ridge: its interval is nearly as wide as its prior's"
        if _mark(summary, rows, RIDGE, text):
            log.warning("In the fit of %s, %s.", group, text)


def count(marks: pd.Series) -> str:
    """The `limit` of a row that sums up these, one for each subject."""
    counts = {mark: (marks == mark).sum() for mark in (BOUND, RIDGE)}
    return ", ".join(f"{mark} in {n} of {len(marks)}" for mark, n in counts.items() if n)


def _rows(table: pd.DataFrame, name: str, labels: dict[str, str]) -> pd.Series:
    return (table[list(labels)] == list(labels.values())).all(axis=1) & (table["parameter"] == name)


def _mark(table: pd.DataFrame, rows: pd.Series, mark: str, text: str) -> bool:
    table.loc[rows, "limit"] = mark
    table.loc[rows, "warning"] = (table["warning"] + f"; {text}").str.removeprefix("; ")
    return bool(rows.any())
