"""A group or a subject that cannot be fitted does not lose the others."""

import logging
from collections.abc import Sequence

import pandas as pd
import xarray as xr

from misrecall.behaviour.groups import group_name, group_rows
from misrecall.errors import MisrecallError

log = logging.getLogger(__name__)


def reason(error: Exception) -> str:
    return f"not fitted: {str(error).rstrip('.')}"


def spare(error: MisrecallError, group: str, all_failed: bool) -> str:
    """The reason to record for a group. If no group is left, the error stands."""
    if all_failed:
        raise error
    log.warning("There is no fit of %s: %s", group, error)
    return reason(error)


def with_failures(
    summary: pd.DataFrame, trials: xr.Dataset, by: Sequence[str], failures: dict[str, str]
) -> pd.DataFrame:
    """Adds blank rows for each group that failed, with the reason."""
    blank = [
        dict(zip(by, labels, strict=True))
        | {"parameter": name, "trials": len(rows), "limit": ""}
        | {"warning": failures[group_name(by, labels)]}
        for labels, rows in group_rows(trials, by).items()
        if group_name(by, labels) in failures
        for name in summary["parameter"].unique()
    ]
    return pd.concat([summary, pd.DataFrame(blank)], ignore_index=True) if blank else summary
