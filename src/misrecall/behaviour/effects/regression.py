"""A model in which each parameter, on its link's scale, follows a formula: η = Xβ + Zu."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from misrecall.behaviour import pointwise, shifts
from misrecall.behaviour.cells import Indices, items_shown
from misrecall.behaviour.effects import design
from misrecall.behaviour.effects.design import Column, Conditions
from misrecall.behaviour.formulas import Formula, GroupTerm, Predictor, predictors_of
from misrecall.behaviour.groups import natural
from misrecall.behaviour.model import Array, Model, Parameter, Values
from misrecall.behaviour.pointwise import LogDensity


@dataclass(frozen=True)
class Part:
    """One parameter's formula, as the columns of X, and those of Z for each group term."""

    parameter: Parameter
    formula: Formula
    fixed: list[Column]
    varying: dict[GroupTerm, list[Column]]
    factors: list[Predictor]
    informed: pd.DataFrame
    "The combinations of those factors in which trials inform the parameter."

    @classmethod
    def of(
        cls, parameter: Parameter, formula: Formula, conditions: Conditions, sizes: np.ndarray
    ) -> "Part":
        rows = sizes > (0 if parameter.alone is None else 1)
        factors = conditions.factors(predictors_of(formula.terms))
        varying = {own: design.columns_of(own.terms, conditions, rows) for own in formula.groups}
        informed = conditions.frame.loc[rows, list(map(str, factors))].drop_duplicates()
        fixed = design.columns_of(formula.terms, conditions, rows)
        return cls(parameter, formula, fixed, varying, factors, informed)

    def applies(self, frame: pd.DataFrame) -> np.ndarray:
        """False in conditions where no trial informs the parameter, such as swaps with one item."""
        if self.parameter.alone is None or not self.factors:
            return np.ones(len(frame), bool)
        own = pd.MultiIndex.from_frame(frame[self.informed.columns])
        return own.isin(pd.MultiIndex.from_frame(self.informed))

    def matrix(self, frame: pd.DataFrame, term: GroupTerm | None = None) -> Array:
        """X, or the Z of a group term."""
        columns = self.fixed if term is None else self.varying[term]
        return design.matrix(columns, frame) * self.applies(frame)[:, None]

    def offset(self, frame: pd.DataFrame) -> Array:
        return np.where(self.applies(frame), 0, self.parameter.alone or 0.0)

    def at(self, mean: float) -> Array:
        """The coefficients that give this value in every condition."""
        return np.array([mean * own.is_mean for own in self.fixed], dtype=float)


@dataclass(frozen=True)
class Coefficients:
    """Samples of β and u, which are posterior draws, or else the estimates of several subjects."""

    fixed: Sequence[Array]
    "For each part: (sample, column)."
    varying: dict[tuple[int, GroupTerm], Array]
    "By the part's index and its term: (sample, level, column)."

    def take(self, samples: slice) -> "Coefficients":
        varying = {key: own[samples] for key, own in self.varying.items()}
        return Coefficients([own[samples] for own in self.fixed], varying)


@dataclass(frozen=True)
class Rows:
    """The design in some conditions, ready to be multiplied by coefficients."""

    fixed: list[Array]
    offsets: list[Array]
    varying: dict[tuple[int, GroupTerm], tuple[Array, Indices]]
    "Z, and each row's level of the group."

    def take(self, rows: Indices) -> "Rows":
        varying = {key: (z[rows], level[rows]) for key, (z, level) in self.varying.items()}
        return Rows([x[rows] for x in self.fixed], [own[rows] for own in self.offsets], varying)

    def linked(self, coefficients: Coefficients) -> Array:
        """η, as (part, sample, row)."""
        triples = zip(coefficients.fixed, self.fixed, self.offsets, strict=True)
        linked = np.array([beta @ x.T + offset for beta, x, offset in triples])
        for (index, term), (z, level) in self.varying.items():
            for column, own in enumerate(z.T):
                linked[index] += coefficients.varying[index, term][:, level, column] * own
        return linked


@dataclass(frozen=True)
class Regression:
    """The model's own parameters come first in `parts`, and those of `shifts` last."""

    model: Model
    trials: xr.Dataset
    conditions: Conditions
    parts: list[Part]
    recoding: Array
    "From the leading parts to the model's `parameters`, on their links' scales."

    @property
    def free(self) -> int:
        return len(self.recoding)

    @cached_property
    def groups(self) -> dict[str, tuple[list[str], Indices]]:
        """For each column after a bar: its levels, and each trial's index among them."""
        found = {}
        for name in dict.fromkeys(term.group for part in self.parts for term in part.varying):
            labels = design.column(self.trials, name).astype(str)
            levels = sorted(np.unique(labels).tolist(), key=natural)
            found[name] = levels, pd.Index(levels).get_indexer(labels)
        return found

    @cached_property
    def factors(self) -> list[Predictor]:
        """Those with an effect on the typical subject."""
        return list(dict.fromkeys(own for part in self.parts for own in part.factors))

    @cached_property
    def subject_factors(self) -> list[Predictor]:
        """Those too whose effects only the group terms have."""
        named = [own for part in self.parts for own in part.formula.predictors]
        return list(dict.fromkeys([*self.factors, *self.conditions.factors(named)]))

    @property
    def coefficient_names(self) -> list[str]:
        return [f"{part.parameter.name} ({own.name})" for part in self.parts for own in part.fixed]

    @cached_property
    def on_trials(self) -> Rows:
        return self.rows(self.conditions.frame, list(self.groups))

    @cached_property
    def cell_of(self) -> Indices:
        """Trials of one cell share the model's own parameters."""
        keys = [self.keys(index) for index in range(self.free)]
        return np.unique(np.hstack(keys), axis=0, return_inverse=True)[1]

    def keys(self, index: int) -> Array:
        """(trial, …): trials with the same row have the same value of this part."""
        rows = self.on_trials
        keys: list[np.ndarray] = [rows.fixed[index], rows.offsets[index]]
        for term in self.parts[index].varying:
            keys += rows.varying[index, term]
        return np.column_stack(keys)

    def rows(self, frame: pd.DataFrame, groups: Sequence[str] = ()) -> Rows:
        """`frame` is indexed by trial. Groups that are not named have the typical values."""
        varying = {
            (index, term): (part.matrix(frame, term), self.groups[term.group][1][frame.index])
            for index, part in enumerate(self.parts)
            for term in part.varying
            if term.group in groups
        }
        fixed = [part.matrix(frame) for part in self.parts]
        return Rows(fixed, [part.offset(frame) for part in self.parts], varying)

    def values(self, linked: Array) -> Values:
        """The reported values, from η as (part, …)."""
        values = self.model.values_at(np.tensordot(self.recoding, linked[: self.free], 1))
        for part, own in zip(self.parts[self.free :], linked[self.free :], strict=True):
            values[part.parameter.name] = part.parameter.natural(own)
        return values

    def shown(self, linked: Array, frame: pd.DataFrame, alone: np.ndarray) -> Values:
        """As `values`, for a table. `alone` marks the rows in which every trial has one item."""
        linked = linked.copy()
        for index, part in enumerate(self.parts):
            if part.parameter.alone is None:
                continue
            if part.parameter.against:  # a swap is impossible there, whatever its formula
                linked[index][..., alone] = -np.inf
            else:
                linked[index][..., ~part.applies(frame)] = 0
        with np.errstate(invalid="ignore"):
            values = self.values(np.maximum(linked, -1000))
        for part in self.parts:
            if not part.parameter.against:
                name = part.parameter.name
                values[name] = np.where(part.applies(frame), values[name], np.nan)
        return values

    @cached_property
    def sizes(self) -> np.ndarray:
        return items_shown(self.trials)

    @property
    def scales(self) -> Array:
        return np.array([part.parameter.scale for part in self.parts])

    def log_density(self, rows: Indices) -> LogDensity:
        return LogDensity(self.model, self.trials.isel(trial=rows), self.cell_of[rows])

    def slopes(self, log_density: LogDensity, linked: Array) -> Array:
        """Of each trial's log density along each η, as (part, trial)."""
        return pointwise.slopes(lambda own: log_density(self.values(own)), linked, self.scales)

    @property
    def has_bias(self) -> bool:
        return any(part.parameter is shifts.BIAS for part in self.parts)

    @property
    def has_serial(self) -> bool:
        return any(part.parameter is shifts.SERIAL for part in self.parts)
