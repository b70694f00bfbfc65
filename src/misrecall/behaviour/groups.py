"""Splits trials by their labels."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from misrecall.errors import InputError

SUMMARY_COLUMNS = ("parameter", "mean", "lower", "upper", "sd", "trials", "warning")
OTHER_COLUMNS = ("source", "log_likelihood", "model", "difference", "se", "seed", "format_version")
Labels = tuple[str, ...]


def group_rows(trials: xr.Dataset, by: Sequence[str]) -> dict[Labels, NDArray[np.intp]]:
    """The indices of each group's trials, with the groups in their natural order."""
    if not by:
        return {(): np.arange(trials.sizes["trial"])}
    for name in set(by) & {*SUMMARY_COLUMNS, *OTHER_COLUMNS}:
        raise InputError(f"Cannot group by {name!r}, a column of the results. Rename it.")
    labels = pd.DataFrame({name: trials[name].to_numpy().astype(str) for name in by})
    found = labels.groupby(list(labels)).indices
    rows = {key if isinstance(key, tuple) else (key,): own for key, own in found.items()}
    return {key: rows[key] for key in sorted(rows, key=lambda key: [*map(natural, key)])}


def group_name(by: Sequence[str], labels: Labels) -> str:
    return ", ".join(map(" ".join, zip(by, labels, strict=True))) or "all trials"


def label_coordinates(by: Sequence[str], groups: Sequence[Labels]) -> dict:
    """As every stored fit has them."""
    labels = np.array(groups, dtype=str).reshape(len(groups), len(by))
    return {"by": np.array(by, dtype=str), "label": (("group", "by"), labels)}


def natural(label: str) -> tuple[float, str]:
    """A key that sorts 2 before 10."""
    return (float(label) if re.fullmatch(r"-?\d+(\.\d+)?", label) else np.inf, label)
