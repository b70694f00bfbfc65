"""What `misrecall fit` shows on the terminal. The files have more columns."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

from misrecall.commands.printing import show

if TYPE_CHECKING:
    import pandas as pd

# Each table's heading, the first of its columns that is not a label, and those that are hidden.
SHOWN = {
    "summary": (
        "",
        "parameter",
        r"sd|(reading_)?warning|circular_sd_.*_(lower|upper)|.+er_degrees",
    ),
    "effects": ("Effects, with 95% intervals:", "parameter", r"sd|link.*|warning"),
    "differences": ("Differences between groups:", "parameter", "warning"),
    "exchanges": ("", "parameter", ""),
    "models": ("", "model", "seed"),
    "ranking": ("", "model", "trials|aic|bic|warning"),
    "loo": ("PSIS-LOO, with the best first:", "model", "trials|mc_se|warning"),
}


def show_tables(tables: Mapping[str, "pd.DataFrame"]) -> None:
    for name, (heading, first, hidden) in SHOWN.items():
        if name not in tables:
            continue
        columns = list(tables[name])
        labels = columns[: columns.index(first)]
        kept = [
            column
            for column in columns
            if column in labels or not re.fullmatch(f"source|{hidden}", column)
        ]
        if "limit" in kept and not tables[name]["limit"].astype(bool).any():
            kept.remove("limit")
        if heading:
            print(f"\n{heading}")
        show(tables[name][kept])
