"""Differences between groups within subjects, which overlapping intervals can hide."""

import logging
from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import special

log = logging.getLogger(__name__)

MOST_GROUPS = 64


def tables(each: pd.DataFrame | None, by: Sequence[str]) -> dict[str, pd.DataFrame]:
    """`differences`: a paired t interval for each two groups that differ in one column of `by`.

    `each` is the summary by subject. It must come from separate fits: a hierarchy shrinks the
    subjects together, which would make these intervals too narrow.
    """
    if each is None or "log_likelihood" not in each:
        log.info("For differences between the groups within subjects, use --method ml.")
        return {}
    groups = {
        labels: own.set_index(["parameter", "subject"])
        for labels, own in each.groupby(list(by), sort=False)
    }
    if len(groups) > MOST_GROUPS:
        log.info("Differences within subjects are given for up to %d groups.", MOST_GROUPS)
        return {}
    rows = []
    for first, second in combinations(groups, 2):
        if sum(one != other for one, other in zip(first, second, strict=True)) != 1:
            continue
        names = [", ".join(map(" ".join, zip(by, own, strict=True))) for own in (first, second)]
        pairs = groups[first].join(groups[second].add_suffix("_second"), how="inner")
        for parameter, own in pairs.groupby(level="parameter", sort=False):
            change = (own["mean"] - own["mean_second"]).dropna().to_numpy()
            if len(change) < 2 or not change.any():
                continue
            error = change.std(ddof=1) / np.sqrt(len(change))
            reach = special.stdtrit(len(change) - 1, 0.975) * error
            doubted = ((own["warning"] != "") | (own["warning_second"] != "")).sum()
            rows.append(
                {
                    "parameter": parameter,
                    "contrast": " − ".join(names),
                    "mean": change.mean(),
                    "lower": change.mean() - reach,
                    "upper": change.mean() + reach,
                    "subjects": len(change),
                    "warning": f"{doubted} of the subjects' fits are doubtful" if doubted else "",
                    "source": own["source"].iloc[0],
                }
            )
    return {"differences": pd.DataFrame(rows)} if rows else {}
