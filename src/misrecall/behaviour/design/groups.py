"""Splits trials by their labels."""

import json
import logging
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from misrecall.behaviour.models.shared.cells import items_shown
from misrecall.errors import InputError

log = logging.getLogger(__name__)

SUMMARY_COLUMNS = ("parameter", "mean", "lower", "upper", "sd", "trials", "warning", "limit")
OTHER_COLUMNS = ("source", "log_likelihood", "model", "difference", "se", "seed", "format_version")
Labels = tuple[str, ...]


def as_names(by: Sequence[str]) -> list[str]:
    """One name may be given without a list."""
    return [by] if isinstance(by, str) else list(by)


def check_labels(names: Sequence[str]) -> None:
    for name in set(names) & {*SUMMARY_COLUMNS, *OTHER_COLUMNS}:
        raise InputError(f"Cannot group by {name!r}, a column of the results. Rename it.")


def group_rows(trials: xr.Dataset, by: Sequence[str]) -> dict[Labels, NDArray[np.intp]]:
    """The indices of each group's trials, with the groups in their natural order."""
    if not by:
        return {(): np.arange(trials.sizes["trial"])}
    check_labels(by)
    labels = pd.DataFrame({name: trials[name].to_numpy().astype(str) for name in by})
    found = labels.groupby(list(labels)).indices
    rows = {key if isinstance(key, tuple) else (key,): rows for key, rows in found.items()}
    return {key: rows[key] for key in sorted(rows, key=lambda key: [*map(natural, key)])}


def check_group(name: str, trials: xr.Dataset, spans_set_sizes: bool) -> None:
    """Warn if one fit to these trials could mislead."""
    sizes = np.unique(items_shown(trials))
    if len(sizes) > 1 and not spans_set_sizes:
        listed = ", ".join(map(str, sizes))
        log.warning(
            "Set sizes %s share one fit (%s). To fit each apart, use --by set_size.", listed, name
        )
    if trials.sizes["trial"] < 30:
        log.warning("Only %d trials (%s): the estimates are rough.", trials.sizes["trial"], name)


def warn_if_pooled(trials: xr.Dataset, by: Sequence[str] = ()) -> None:
    """For a call without `subjects`, on trials that were read with a column of them."""
    column = json.loads(trials.attrs.get("reader_settings", "{}")).get("subject")
    if not column or "subject" not in trials or {"subject", column} & set(by):
        return
    if (count := len(np.unique(trials["subject"]))) > 1:
        log.warning(
            "The %d subjects in %r are pooled, so the intervals ignore how they differ. "
            "To tell them apart, add subjects=True.",
            *(count, column),
        )


def group_name(by: Sequence[str], labels: Labels) -> str:
    return ", ".join(map(" ".join, zip(by, labels, strict=True))) or "all trials"


def label_coordinates(by: Sequence[str], groups: Sequence[Labels] | np.ndarray) -> dict:
    """As every stored fit has them."""
    labels = np.array(groups, dtype=str).reshape(len(groups), len(by))
    return {"by": np.array(by, dtype=str), "label": (("group", "by"), labels)}


def natural(label: str) -> tuple[float, str]:
    """A key that sorts 2 before 10."""
    return (float(label) if re.fullmatch(r"-?\d+(\.\d+)?", label) else np.inf, label)
