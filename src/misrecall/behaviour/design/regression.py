"""A model with a design: each parameter, on its link's scale, follows a formula, η = Xβ + Zu.

A plain fit is `parameter ~ 1`, and subjects add the term `(1 | subject)`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from misrecall.behaviour.design import matrices
from misrecall.behaviour.design.formulas import Formula, GroupTerm, Predictor, predictors_of
from misrecall.behaviour.design.matrices import Column, Conditions
from misrecall.behaviour.design.pointwise import LogDensity
from misrecall.behaviour.models.base import Model, Parameter, Values
from misrecall.behaviour.models.shared.cells import Indices, items_shown
from misrecall.trials import Array

STEP = 1e-3  # of numerical derivatives, as a share of a parameter's `scale`

Coefficients = Sequence[Array]
"Samples of β and then of each grouping's u, as (sample, level, column). β has one level."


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
        rows |= ~rows.any()
        factors = conditions.factors(predictors_of(formula.terms))
        varying = {
            group: matrices.columns_of(group.terms, conditions, rows) for group in formula.groups
        }
        informed = conditions.frame.loc[rows, list(map(str, factors))].drop_duplicates()
        fixed = matrices.columns_of(formula.terms, conditions, rows)
        return cls(parameter, formula, fixed, varying, factors, informed)

    def applies(self, frame: pd.DataFrame) -> np.ndarray:
        """False in conditions where no trial informs the parameter, such as swaps with one item."""
        if self.parameter.alone is None or not self.factors:
            return np.ones(len(frame), bool)
        informed = set(map(tuple, self.informed.to_numpy()))
        levels = zip(*(frame[name].tolist() for name in self.informed), strict=True)
        return np.array([row in informed for row in levels])

    def matrix(self, frame: pd.DataFrame, term: GroupTerm | None = None) -> Array:
        """X, or the Z of a group term."""
        columns = self.fixed if term is None else self.varying[term]
        return matrices.matrix(columns, frame) * self.applies(frame)[:, None]

    def offset(self, frame: pd.DataFrame) -> Array:
        return np.where(self.applies(frame), 0, self.parameter.alone or 0.0)

    def at(self, mean: float | Array) -> Array:
        """The coefficients that give this value in every condition."""
        return np.array([mean * term.is_mean for term in self.fixed], dtype=float)


class Member(NamedTuple):
    """One coefficient that each level of a grouping has."""

    part: int
    term: GroupTerm
    column: Column
    prior: str
    "Of its SD."


@dataclass(frozen=True)
class Grouping:
    """Subjects, or any other column after a bar, with all that varies between its levels."""

    levels: list[str]
    level: Indices
    "Each trial's."
    blocks: list[list[Member]]
    "The members of one block are correlated."

    @cached_property
    def members(self) -> list[Member]:
        return [member for block in self.blocks for member in block]

    @cached_property
    def spans(self) -> list[range]:
        """The places among `members` of each block that has correlations."""
        ends = np.cumsum([len(block) for block in self.blocks]).tolist()
        spans = [range(end - len(block), end) for block, end in zip(self.blocks, ends, strict=True)]
        return [span for span in spans if len(span) > 1]

    @cached_property
    def pairs(self) -> Indices:
        """Each two correlated members, as (2, pair): the later, and the earlier."""
        found = sorted((j, i) for span in self.spans for i, j in combinations(span, 2))
        return np.array(found, int).reshape(-1, 2).T


@dataclass(frozen=True)
class Columns:
    """X, or a grouping's Z. Each column belongs to a part, and has a coefficient at each level."""

    values: Array
    "(row, column)"
    part: Indices
    level: Indices
    "Each row's, counting from 0."

    def take(self, rows: Indices) -> "Columns":
        return replace(self, values=self.values[rows], level=self.level[rows])

    def by_part(self, parts: int) -> Array:
        """(row, part, column)"""
        return self.values[:, None] * (self.part == np.arange(parts)[:, None])


@dataclass(frozen=True)
class Rows:
    """The design in some conditions, ready to be multiplied by coefficients."""

    offsets: Array
    "(part, row)"
    columns: list[Columns]
    "X, and then each grouping's Z."

    def take(self, rows: Indices) -> "Rows":
        return Rows(self.offsets[:, rows], [columns.take(rows) for columns in self.columns])

    def linked(self, coefficients: Coefficients) -> Array:
        """η, as (part, sample, row). With β alone, it is that of the typical subject."""
        x, parts = self.columns[0], np.arange(len(self.offsets))[:, None, None]
        linked = self.offsets[:, None] + (coefficients[0][:, 0] * (x.part == parts)) @ x.values.T
        for z, u in zip(self.columns[1:], coefficients[1:], strict=False):
            for column, part in enumerate(z.part):
                linked[part] += u[:, z.level, column] * z.values[:, column]
        return linked


@dataclass(frozen=True)
class Design:
    """The model's own parameters come first in `parts`, and those of `shifts` last."""

    name: str
    "Of this group of trials, for messages."
    model: Model
    trials: xr.Dataset
    conditions: Conditions
    parts: list[Part]
    recoding: Array
    "From the leading parts to the model's `parameters`, on their links' scales."
    groupings: list[Grouping]
    priors: list[str]
    "Of each row of `prior_weights` times β."
    prior_weights: Array
    correlation_prior: str
    is_plain: bool
    "Nothing was asked for but the model's own parameters, and perhaps subjects."

    @property
    def free(self) -> int:
        return len(self.recoding)

    @property
    def added(self) -> list[str]:
        """The names of the shifts."""
        return [part.parameter.name for part in self.parts[self.free :]]

    @cached_property
    def factors(self) -> list[Predictor]:
        """Those with an effect on the typical subject."""
        return list(dict.fromkeys(factor for part in self.parts for factor in part.factors))

    @cached_property
    def subject_factors(self) -> list[Predictor]:
        """Those too whose effects only the group terms have."""
        named = [predictor for part in self.parts for predictor in part.formula.predictors]
        return list(dict.fromkeys([*self.factors, *self.conditions.factors(named)]))

    @property
    def coefficient_names(self) -> list[str]:
        return [f"{part.parameter.name} ({one.name})" for part in self.parts for one in part.fixed]

    @property
    def start(self) -> Array:
        """The β that gives each parameter its typical value."""
        return np.concatenate([part.at(part.parameter.start) for part in self.parts])

    @cached_property
    def scales(self) -> Array:
        return np.array([part.parameter.scale for part in self.parts])

    @cached_property
    def sizes(self) -> np.ndarray:
        return items_shown(self.trials)

    @cached_property
    def on_trials(self) -> Rows:
        return self.rows(self.conditions.frame)

    @cached_property
    def cell_of(self) -> Indices:
        """Trials of one cell share the model's own parameters."""
        return self.sharing(range(self.free))

    def sharing(self, parts: Sequence[int]) -> Indices:
        """A number for each trial. Those with the same number have the same η in these parts."""
        keys: list[np.ndarray] = [self.on_trials.offsets[list(parts)].T]
        for columns in self.on_trials.columns:
            if (chosen := np.isin(columns.part, parts)).any():
                keys += [columns.level[:, None], columns.values[:, chosen]]
        table = pd.DataFrame(np.hstack(keys))
        return table.groupby(list(table)).ngroup().to_numpy()

    def rows(self, frame: pd.DataFrame) -> Rows:
        """`frame` is indexed by trial."""
        fixed = [part.matrix(frame) for part in self.parts]
        owner = np.repeat(np.arange(len(fixed)), [x.shape[1] for x in fixed])
        columns = [Columns(np.hstack(fixed), owner, np.zeros(len(frame), int))]
        applies = np.array([part.applies(frame) for part in self.parts])
        for grouping in self.groupings:
            owner = np.array([member.part for member in grouping.members])
            z = matrices.matrix([member.column for member in grouping.members], frame)
            columns.append(Columns(z * applies[owner].T, owner, grouping.level[frame.index]))
        return Rows(np.array([part.offset(frame) for part in self.parts]), columns)

    def values(self, linked: Array) -> Values:
        """The reported values, from η as (part, …)."""
        values = self.model.values_at(np.tensordot(self.recoding, linked[: self.free], 1))
        for part, eta in zip(self.parts[self.free :], linked[self.free :], strict=True):
            values[part.parameter.name] = part.parameter.natural(eta)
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
            if not part.parameter.against and (name := part.parameter.name) in values:
                values[name] = np.where(part.applies(frame), values[name], np.nan)
        return values

    def log_density(self, rows: Indices | slice = slice(None)) -> LogDensity:
        return LogDensity(self.model, self.trials.isel(trial=rows), self.cell_of[rows], self.added)

    def with_slopes(self, log_density: LogDensity, linked: Array) -> tuple[Array, Array]:
        """Each trial's log density, and its slope along each η as (part, trial)."""
        steps = np.diag(STEP * self.scales)
        steps = np.column_stack([np.zeros(len(steps)), steps, -steps])
        logs = log_density.each(self.values(linked[:, None] + steps[..., None]))
        ahead, behind = np.split(logs[1:], 2)
        return logs[0], (ahead - behind) / (2 * STEP * self.scales[:, None])
