"""The first two reports of each display, side by side."""

import logging
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from misrecall import circular, storage
from misrecall.behaviour.models.shared.chances import item_errors
from misrecall.errors import InputError
from misrecall.trials import Array, cued_and_others, require, set_sizes

log = logging.getLogger(__name__)

SAME_ITEM = 0.05  # radians: more than a table's rounding


@dataclass(frozen=True)
class Pairs:
    """`errors` is (report, display, item): about the target, about its partner, about the rest.

    A report's partner is the item that the other report was meant for.
    """

    errors: Array
    subject: NDArray[np.str_]
    first: NDArray[np.intp]  # the trial of each first report

    def some(self, chosen: NDArray) -> "Pairs":
        return Pairs(self.errors[:, chosen], self.subject[chosen], self.first[chosen])


def first_two(trials: xr.Dataset) -> Pairs:
    """Of the displays with two items or more. One that lacks either report is left out."""
    require(trials, "display", "order", purpose="counting exchanges")
    subject = trials["subject"].to_numpy() if "subject" in trials else ""
    labels = {"display": trials["display"], "order": trials["order"], "subject": subject}
    rows = pd.DataFrame(labels)[set_sizes(trials) > 1]
    for _, row in rows[rows.duplicated()].head(1).iterrows():
        raise InputError(
            f"{storage.origin(trials)}: {_name(row['subject'], row['display'])} has two reports "
            f"of order {row['order']:g}. Give each report of a display its own number."
        )
    orders = np.unique(rows["order"])[:2]
    table = rows.reset_index().pivot(index=["subject", "display"], columns="order", values="index")
    whole = table[orders].notna().all(axis=1)
    if len(orders) < 2 or not whole.any():
        raise InputError(
            f"{storage.origin(trials)} has no display of several items with two reports. "
            "Check --display and --order."
        )
    if not whole.all():
        log.warning(
            "%d of %d displays lack the report of order %g or %g, and do not count towards "
            "exchanges. The first is %s.",
            *((~whole).sum(), len(whole), *orders, _name(*whole.idxmin())),
        )
    first, second = table.loc[whole, orders].to_numpy(int).T

    items, errors = np.column_stack(cued_and_others(trials, "report")), item_errors(trials)
    both = []
    for report, other in [(first, second), (second, first)]:
        partner, mismatch = _partner(items[report], items[other])
        for index in np.flatnonzero(mismatch > SAME_ITEM)[:1]:
            raise InputError(
                f"{storage.origin(trials)}: the first two reports of "
                f"{_name(*table.index[whole][index])} do not ask for two items of the same set. "
                "Check --display, and that each row lists the other items as its non-targets."
            )
        rank = np.full(errors[report].shape, 2)
        rank[:, 0], rank[np.arange(len(report)), partner] = 0, 1
        both.append(np.take_along_axis(errors[report], rank.argsort(1, stable=True), 1))
    return Pairs(np.array(both), np.array(table.index[whole].get_level_values(0), str), first)


def _partner(responses: Array, other: Array) -> tuple[NDArray[np.intp], Array]:
    """Which non-target of `responses` is the `other` target, and how ill the items then agree.

    Only differences between items are used, since a table may measure them from its target.
    """
    wanted, mismatches = other - other[:, :1], []
    for candidate in range(1, responses.shape[1]):
        found = responses - responses[:, [candidate]]
        gaps = np.nan_to_num(np.abs(circular.wrap(wanted[:, :, None] - found[:, None])), nan=np.pi)
        mismatches.append(np.where(np.isnan(wanted), 0, gaps.min(2)).max(1))
    return 1 + np.argmin(mismatches, 0), np.min(mismatches, 0)


def _name(subject: str, display: object) -> str:
    return f"display {display} of subject {subject}" if subject else f"display {display}"
