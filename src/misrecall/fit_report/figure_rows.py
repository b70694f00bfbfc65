"""The numbers of a fit's figures, from the rows of its tables."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from misrecall.behaviour.design import shifts
from misrecall.behaviour.results.curves import unit_of
from misrecall.fit_report.tables import group_names, labels_before
from misrecall.plotting.labels import plain, spoken

MOST_LEVELS, MOST_SERIES, MOST_STRIPS = 16, 8, 6  # the tables have any more
ESTIMATE = ["mean", "lower", "upper"]
WAVES = [wave.name for wave in shifts.BIAS_WAVES.values()]  # shown as their curve

Tables = Mapping[str, pd.DataFrame]


def gather(tables: Tables, trials: xr.Dataset) -> dict[str, xr.Dataset]:
    """Of those figures that apply. A row with a `subject` is that subject's."""
    contrasts = "effects" if "effects" in tables else "differences"
    found = {
        "estimates": _estimates(_with_subjects(tables, "summary", trials)),
        "effects": _effects(_with_subjects(tables, contrasts, trials))
        if contrasts in tables
        else None,
        "curves": _curves(tables, unit_of(trials)[0]),
        "ranking": _ranking(tables.get("ranking"), tables.get("loo")),
    }
    return {
        name: xr.Dataset({key: ("row", np.array(rows[key].tolist())) for key in rows})
        for name, rows in found.items()
        if rows is not None and rows["mean"].notna().any()
    }


def loo_error(loo: pd.DataFrame) -> pd.Series:
    return loo[["difference_se", "difference_se_subjects"]].astype(float).max(axis=1)


def in_units(table: pd.DataFrame, trials: xr.Dataset) -> pd.DataFrame:
    """With each bias and pull in the table's own unit, and each parameter's `title` and `unit`."""
    (unit, scale), is_angle = unit_of(trials), table["parameter"].isin(shifts.NAMES)
    scaled = table[ESTIMATE].mul(np.where(is_angle, scale, 1), axis=0)
    return table.assign(
        **scaled, title=table["parameter"].map(plain), unit=np.where(is_angle, unit, "")
    )


def _with_subjects(tables: Tables, name: str, trials: xr.Dataset) -> pd.DataFrame:
    """A table and its subjects' rows, with a `panel`. The labels stay in front of `parameter`."""
    rows = tables[name].assign(whose="")
    if (each := tables.get(f"{name}_by_subject")) is not None:
        each = each.assign(whose=each["subject"])
        rows = pd.concat([rows, each[each.columns.intersection(rows.columns)]], ignore_index=True)
    rows = in_units(rows[~rows["parameter"].isin(WAVES)], trials)
    return rows.assign(panel=rows["title"] + rows["unit"].map(lambda unit: unit and f" ({unit})"))


def _estimates(rows: pd.DataFrame) -> pd.DataFrame | None:
    rows = rows.dropna(subset="mean")
    group = rows[rows["whose"] == ""].groupby("parameter")["mean"]
    labels = [name for name in labels_before(rows, "parameter") if rows[name].nunique() > 1]
    # A parameter that the conditions share would look like one that was found not to differ.
    shown = group.nunique() > 1 if labels else (group.max() != 0) & (rows["whose"] != "").any()
    rows = rows[rows["parameter"].isin(shown.index[shown])]
    labels.sort(key=lambda name: name != "set_size")
    found = rows[[*ESTIMATE, "panel"]].assign(
        subject=rows["whose"],
        factor=plain(labels[0]) if labels else "",
        level=rows[labels[0]].astype(str) if labels else "",
        series=group_names(rows, labels[1:2]).map(spoken),
        strip=group_names(rows, labels[2:]).map(spoken),
    )
    counts = found[["level", "series", "strip"]].nunique()
    return None if (counts > [MOST_LEVELS, MOST_SERIES, MOST_STRIPS]).any() else found


def _effects(rows: pd.DataFrame) -> pd.DataFrame:
    given = rows["given"] if "given" in rows else [""] * len(rows)
    names = _row_names(rows["contrast"], given, group_names(rows, labels_before(rows, "parameter")))
    return rows[ESTIMATE].assign(
        panel="Difference in " + rows["panel"], name=names, subject=rows["whose"]
    )


def _curves(tables: Tables, unit: str) -> pd.DataFrame | None:
    parts = []
    for name in ("bias", "precision", "serial"):
        if (table := tables.get(name)) is None:
            continue
        along = "distance" if name == "serial" else "stimulus"
        labels = labels_before(table, "parameter" if "parameter" in table else along)
        title = table["parameter"].map(plain) if "parameter" in table else "Bias"
        rows = table.reindex(columns=[*ESTIMATE, "observed"]).assign(
            x=table[along],
            along=f"{'Neighbour − target' if name == 'serial' else 'Target'} ({unit})",
            panel=title + ("" if name == "precision" else f" (in {unit})"),
            series=group_names(table, labels).map(spoken),
        )
        parts.append(rows)
    if not parts:
        return None
    rows = pd.concat(parts, ignore_index=True)
    return rows[rows["series"].isin(rows["series"].unique()[:MOST_SERIES])]


def _ranking(ranking: pd.DataFrame | None, loo: pd.DataFrame | None) -> pd.DataFrame | None:
    parts = []

    def add(table: pd.DataFrame, panel: str, gap: pd.Series, error: pd.Series) -> None:
        if table["model"][gap.notna()].nunique() < 2:
            return
        names = _row_names(table["model"], group_names(table, labels_before(table, "model")))
        rows = pd.DataFrame({"mean": gap, "lower": gap - 2 * error, "upper": gap + 2 * error})
        parts.append(
            rows.astype(float).assign(panel=panel, name=names, subject="").dropna(subset="mean")
        )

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
    return [spoken(", at ".join(filter(None, levels))) for levels in zip(*columns, strict=True)]
