"""A fit's tables, as the page shows them and as the figures label their rows."""

from typing import Any

import pandas as pd

HIDDEN = ("source", "seed", "reading_warning")  # the page says these once
# An estimate and its interval share a cell.
INTERVALS = {
    "estimate": ("mean", "lower", "upper"),
    "on the link's scale": ("link_mean", "link_lower", "link_upper"),
    "in degrees": ("mean_degrees", "lower_degrees", "upper_degrees"),
} | {
    f"circular SD in {unit}": tuple(f"circular_sd_{unit}{end}" for end in ("", "_lower", "_upper"))
    for unit in ("degrees", "radians")
}


def labels_before(table: pd.DataFrame, column: str) -> list[str]:
    """Every table starts with the columns that name its groups."""
    return list(table.columns[: list(table.columns).index(column)])


def group_names(table: pd.DataFrame, labels: list[str]) -> pd.Series:
    rows = table[labels].astype(str).to_numpy()
    names = [", ".join(map(" ".join, zip(labels, row, strict=True))) for row in rows]
    return pd.Series(names, table.index, dtype=object)


def as_text(table: pd.DataFrame) -> dict[str, list]:
    """The `header`, the `rows`, and numbered `notes` of their warnings. No column is empty."""
    intervals = {
        described[0]: (name, described)
        for name, described in INTERVALS.items()
        if set(described) <= set(table)
    }
    limits = {end for _, described in intervals.values() for end in described[1:]}
    header, columns, notes = [], [], []
    if "warning" in table and (notes := list(dict.fromkeys(filter(None, table["warning"])))):
        header.append("warning")
        columns.append(
            [f"⚠ {notes.index(warning) + 1}" if warning else "" for warning in table["warning"]]
        )
    for name in table.columns.difference([*HIDDEN, *limits, "warning"], sort=False):
        title, cells = name, list(map(number, table[name]))
        if name in intervals:
            title, described = intervals[name]
            cells = [_interval(*row) for row in table[list(described)].to_numpy(float)]
        elif pd.api.types.is_numeric_dtype(table[name]):
            title = name.replace("_", " ")  # so that a wide table's header can wrap
        if set(cells) - {"", "–"}:
            header.append(title)
            columns.append(cells)
    return {"header": header, "rows": list(zip(*columns, strict=True)), "notes": notes}


def number(value: Any) -> str:
    if pd.isna(value):
        return "–"
    if not isinstance(value, float):
        return str(value)
    if value.is_integer():
        return f"{value:.0f}".replace("-", "−")
    return (f"{value:.1f}" if abs(value) >= 100 else f"{value:#.3g}").replace("-", "−")


def _interval(mean: float, lower: float, upper: float) -> str:
    if pd.isna(lower) or lower == upper:
        return number(mean)
    return f"{number(mean)} [{number(lower)}, {number(upper)}]"
