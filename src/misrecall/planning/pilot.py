"""The parameters of an earlier fit, from which to simulate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from misrecall import storage
from misrecall.behaviour import models
from misrecall.behaviour.fitting import Fit
from misrecall.errors import InputError
from misrecall.planning.design import Person


@dataclass(frozen=True)
class Pilot:
    """One group of a fit. The tables have the columns of `summary.csv`, with labels as text."""

    model: str
    attrs: dict[Any, Any]
    summary: pd.DataFrame
    by_subject: pd.DataFrame | None

    @classmethod
    def of(cls, source: Fit | Path, where: Mapping[str, str | int]) -> "Pilot":
        if isinstance(source, Fit):
            attrs, tables = source.state.stored.attrs, [source.summary, source.summary_by_subject]
        else:
            attrs, tables = _read(source)
        if "model" not in attrs:
            raise InputError("That fit does not name its model, so it is too old. Fit it again.")
        model = models.load(attrs["model"])
        names = list(model.values_at(np.zeros(len(model.parameters))))  # without any bias
        summary, by_subject = (
            None if table is None else _group(table[table["parameter"].isin(names)], where)
            for table in tables
        )
        assert summary is not None
        return cls(attrs["model"], dict(attrs), summary, by_subject)

    @property
    def set_sizes(self) -> tuple[int, ...]:
        """Those that were fitted apart."""
        return tuple(sorted({int(size) for size in self.summary.get("set_size", ())}))

    def typical(self, sizes: Sequence[int]) -> Person:
        for size in set(sizes) - set(self.set_sizes or sizes):
            raise InputError(
                f"The fit has no parameters for set size {size}, only for "
                f"{', '.join(map(str, self.set_sizes))}. Choose among those with --set-size."
            )
        if (person := _person(self.summary, sizes)) is None:
            raise InputError("A group of the fit failed. Leave its set size out, with --set-size.")
        return person

    def subjects(self, sizes: Sequence[int]) -> list[Person]:
        """Those who were fitted at every set size."""
        if self.by_subject is None:
            return []
        each = [_person(rows, sizes) for _, rows in self.by_subject.groupby("subject", sort=False)]
        return [person for person in each if person is not None]


def _read(folder: Path) -> tuple[dict, list[pd.DataFrame | None]]:
    stored = [file for name in ("estimates.nc", "posterior.nc") if (file := folder / name).exists()]
    if not stored or not storage.is_ours(folder / "summary.csv"):
        raise InputError(f"{folder} holds no fit. Name a folder that `misrecall fit` wrote.")
    tables: list[pd.DataFrame | None] = []
    for path in (folder / "summary.csv", folder / "summary_by_subject.csv"):
        if storage.is_ours(path):
            table = pd.read_csv(path, dtype=str, keep_default_na=False)
            tables.append(table.assign(mean=pd.to_numeric(table["mean"], errors="coerce")))
        else:
            tables.append(None)
    return storage.load(stored[0]).attrs, tables


def _group(table: pd.DataFrame, where: Mapping[str, str | int]) -> pd.DataFrame:
    """The rows that `where` chooses, which must leave one group at each set size."""
    labels = list(table.columns[: list(table.columns).index("parameter")])
    table = table.astype(dict.fromkeys(labels, str))
    for name, value in where.items():
        if name not in labels:
            raise InputError(f"The fit has no groups by {name!r}. Correct --where.")
        chosen = table[name].isin([str(value), f"'{value}"])  # as a CSV may hold it
        if not chosen.any():
            raise InputError(
                f"The fit has no group with {name} {value}, only {', '.join(table[name].unique())}."
                " Correct --where."
            )
        table = table[chosen]
    for name in labels:
        if name not in ("set_size", "subject") and table[name].nunique() > 1:
            raise InputError(
                f"The fit has a group for each {name}. Choose the one to simulate, as in "
                f"--where {name}={table[name].iloc[0]}."
            )
    return table


def _person(rows: pd.DataFrame, sizes: Sequence[int]) -> Person | None:
    each = []
    for size in sizes:
        at_size = rows[rows["set_size"] == str(size)] if "set_size" in rows else rows
        if at_size["mean"].isna().all():
            return None
        each.append(at_size.set_index("parameter")["mean"])
    return {str(name): np.array([values[name] for values in each], float) for name in each[0].index}
