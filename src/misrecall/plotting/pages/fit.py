"""The page of `misrecall fit`, for any model."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from misrecall.plotting.pages import embedded_figure, write_page

HIDDEN = ("source", "seed", "reading_warning")  # the page says these once


def write_fit_page(
    out: Path, trials: xr.Dataset, tables: dict[str, pd.DataFrame], warnings: list[str], **fit: Any
) -> None:
    """Write report.html beside a saved fit. `fit` has its model, method and seed."""
    attrs = trials.attrs
    settings = json.loads(attrs.get("reader_settings", "{}"))
    write_page(
        "fit.html",
        out / "report.html",
        attrs=attrs,
        trials=trials.sizes["trial"],
        warnings=list(dict.fromkeys([*json.loads(attrs.get("reader_warnings", "[]")), *warnings])),
        tables={name: _as_text(table) for name, table in tables.items()},
        predictive=embedded_figure(out / "figures" / "predictive"),
        left_out=json.loads(attrs.get("rows_left_out", "{}")),
        settings={name: value for name, value in settings.items() if value},
        **fit,
    )


def _as_text(table: pd.DataFrame) -> dict[str, list]:
    shown = table.drop(columns=list(HIDDEN), errors="ignore")
    if "warning" in shown and not shown["warning"].astype(bool).any():
        shown = shown.drop(columns="warning")
    header = [str(name).replace("_", " ") if "circular" in name else name for name in shown]
    return {"header": header, "rows": [list(map(_cell, row)) for row in shown.to_numpy(object)]}


def _cell(value: Any) -> str:
    if pd.isna(value):
        return "–"
    if isinstance(value, float):
        return f"{value:.1f}" if abs(value) >= 100 else f"{value:#.3g}"
    return str(value)
