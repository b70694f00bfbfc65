"""The figures of a fit's page, each from the rows of some of its tables."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from misrecall.behaviour import shifts
from misrecall.fit_report.tables import group_names, labels_before
from misrecall.plotting.style import PALETTE

MARKERS = "os^Dv<>P"
MOST_LEVELS, MOST_ROWS, ACROSS = 16, 14, 4  # the tables have any more
ESTIMATE = ["mean", "lower", "upper"]


def gather(tables: Mapping[str, pd.DataFrame]) -> dict[str, xr.Dataset]:
    """The numbers of those figures that apply."""
    found = {
        "estimates": _estimates(tables["summary"]),
        "effects": _effects(tables.get("effects", tables.get("differences"))),
        "ranking": _ranking(tables.get("ranking"), tables.get("loo")),
    }
    return {
        name: xr.Dataset({key: ("row", np.array(rows[key].tolist())) for key in rows})
        for name, rows in found.items()
        if rows is not None and rows["mean"].notna().any()
    }


def draw_estimates(data: xr.Dataset) -> Figure:
    rows = data.to_dataframe()
    levels, series = (list(rows[name].unique()) for name in ("level", "series"))
    panels = rows.groupby("panel", sort=False)
    down = -(-panels.ngroups // ACROSS)
    figure = Figure(figsize=(10.5, 0.4 + 2.4 * down))
    lines = {}
    for index, (panel, own) in enumerate(panels, 1):
        axes = figure.add_subplot(down, ACROSS, index, xlabel=_short(rows["factor"].iloc[0]))
        for name, one in own.groupby("series", sort=False):
            k = series.index(name)
            at = one["level"].map(levels.index) + 0.4 * ((k + 0.5) / len(series) - 0.5)
            axes.vlines(at, one["lower"], one["upper"], PALETTE[k])
            (lines[name],) = axes.plot(at, one["mean"], MARKERS[k], color=PALETTE[k], markersize=4)
        slanted = sum(map(len, levels)) > 20
        axes.set_xticks(
            range(len(levels)),
            [_short(own, 16) for own in levels],
            rotation=40 * slanted,
            ha="right" if slanted else "center",
        )
        axes.set(ylabel=panel, xlim=(-0.5, len(levels) - 0.5))
    if len(series) > 1:
        figure.legend(lines.values(), map(_short, lines), loc="outside lower center", ncols=4)
    return _marked(figure, data)


def draw_intervals(data: xr.Dataset) -> Figure:
    """A panel for each `panel`, with its first rows as intervals about a line at zero."""
    panels = data.to_dataframe().groupby("panel", sort=False)
    heights = [min(len(own), MOST_ROWS) + 0.5 for _, own in panels]
    figure = Figure(figsize=(10.5, 0.2 + 0.2 * sum(heights) + 0.6 * len(heights)))
    grid = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    for axes, (panel, every) in zip(grid, panels, strict=True):
        own = every.iloc[:MOST_ROWS]
        axes.axvline(0, color="0.6", linewidth=1)
        axes.hlines(range(len(own)), own["lower"], own["upper"], PALETTE[0])
        axes.plot(own["mean"], range(len(own)), "o", color=PALETTE[0], markersize=4)
        axes.set_yticks(range(len(own)), [_short(name, 70) for name in own["name"]])
        more = f" (the first {len(own)} of {len(every)})" if len(every) > len(own) else ""
        axes.set(xlabel=f"{panel}{more}", ylim=(len(own) - 0.3, -0.7))
    return _marked(figure, data)


FIGURES = {
    "estimates": (
        draw_estimates,
        "The parameters that depend on the condition, with 95% intervals.",
    ),
    "effects": (draw_intervals, "Contrasts on each parameter's own scale, with 95% intervals."),
    "ranking": (
        draw_intervals,
        "Each model against the best, which is at zero. Bars are two standard errors either way: "
        "over subjects for AIC and BIC, and for PSIS-LOO the larger of those over trials and over "
        "subjects.",
    ),
}


def loo_error(loo: pd.DataFrame) -> pd.Series:
    return loo[["difference_se", "difference_se_subjects"]].astype(float).max(axis=1)


def _estimates(summary: pd.DataFrame) -> pd.DataFrame | None:
    labels = [name for name in labels_before(summary, "parameter") if summary[name].nunique() > 1]
    if not labels:
        return None
    # A parameter that the conditions share would look like one that was found not to differ.
    summary = summary[summary.groupby("parameter")["mean"].transform("nunique") > 1]
    factor = "set_size" if "set_size" in labels else labels[0]
    rows = summary[ESTIMATE].assign(
        panel=summary["parameter"].map(_with_unit),
        factor=factor,
        level=summary[factor].astype(str),
        series=group_names(summary, [name for name in labels if name != factor]),
    )
    crowded = rows["level"].nunique() > MOST_LEVELS or rows["series"].nunique() > len(MARKERS)
    return None if crowded else rows


def _effects(effects: pd.DataFrame | None) -> pd.DataFrame | None:
    if effects is None:
        return None
    given = effects["given"] if "given" in effects else [""] * len(effects)
    groups = group_names(effects, labels_before(effects, "parameter"))
    names = _row_names(effects["contrast"], given, groups)
    panels = "Contrast in " + effects["parameter"].map(_with_unit)
    return effects[ESTIMATE].assign(panel=panels, name=names)


def _ranking(ranking: pd.DataFrame | None, loo: pd.DataFrame | None) -> pd.DataFrame | None:
    parts = []

    def add(table: pd.DataFrame, panel: str, gap: pd.Series, error: pd.Series) -> None:
        if table["model"][gap.notna()].nunique() < 2:
            return
        names = _row_names(table["model"], group_names(table, labels_before(table, "model")))
        rows = pd.DataFrame({"mean": gap, "lower": gap - 2 * error, "upper": gap + 2 * error})
        parts.append(rows.astype(float).assign(panel=panel, name=names).dropna(subset="mean"))

    if ranking is not None:
        whole = ranking.dropna(subset="aic")
        each = ", for a subject" if whole["subjects"].max() > 1 else ""
        for key in ("aic", "bic"):
            panel = f"{key.upper()} above the best model's{each} (lower is better)"
            add(whole, panel, whole[f"{key}_difference"], whole[f"{key}_se"])
    if loo is not None:
        panel = "Left-out log density below the best model's, by PSIS-LOO (lower is better)"
        add(loo, panel, -loo["difference"], loo_error(loo))
    return pd.concat(parts) if parts else None


def _row_names(*columns: Iterable[str]) -> list[str]:
    return [", at ".join(filter(None, own)) for own in zip(*columns, strict=True)]


def _with_unit(parameter: str) -> str:
    return f"{parameter} (rad, full circle)" if parameter in shifts.NAMES else parameter


def _short(text: str, width: int = 40) -> str:
    return text if len(text) <= width else f"{text[: width - 1]}…"


def _marked(figure: Figure, data: xr.Dataset) -> Figure:
    if data.attrs["source"] == "simulated":
        figure.suptitle("Fitted to simulated trials", x=0.99, ha="right", fontsize="medium")
    return figure
