"""A cell is a set of trials that share every parameter, so costly terms are computed once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from misrecall.errors import InputError
from misrecall.trials import Array, cued_and_others, probe_distances, set_sizes

Indices = NDArray[np.intp]
UNIFORM = 1 / (2 * np.pi)


def items_shown(trials: xr.Dataset) -> NDArray[np.int64]:
    """The set sizes, which a table without non-targets can only declare."""
    if trials.attrs.get("lacks_non_targets"):
        return trials["set_size"].to_numpy()
    return set_sizes(trials)


@dataclass(frozen=True, eq=False)
class Cell:
    """Trials as plain arrays. Those of (trial, item) have the target first, and NaN for no item."""

    items: Array
    response: Array
    set_size: NDArray[np.int64]
    distances: Array
    "Of each item from the cue, in radians. They are 0 where the model takes no locations."
    period_degrees: int

    @classmethod
    def of(cls, trials: xr.Dataset, located: bool = False) -> "Cell":
        items = np.column_stack(cued_and_others(trials, "report"))
        distances = 0 * items
        if located:
            distances[:, 1:] = probe_distances(trials)
        response = trials["response"].to_numpy() if "response" in trials else items[:, 0]
        period = int(trials.attrs.get("period_degrees", 360))
        return cls(items, response, items_shown(trials), distances, period)

    def __len__(self) -> int:
        return len(self.items)

    def take(self, rows: Indices) -> "Cell":
        items, response = self.items[rows], self.response[rows]
        return Cell(items, response, self.set_size[rows], self.distances[rows], self.period_degrees)

    @cached_property
    def cosines(self) -> Array:
        """Of the response minus each item. Every density here is symmetric, so needs no more."""
        if (absent := ~np.isfinite(self.response)).any():
            raise InputError(
                f"There is no response on trial {absent.argmax()} (counting from 0). "
                "Correct or drop such trials."
            )
        # Stored item by item, since NumPy is slow along a short last axis.
        return np.cos(self.response[:, None] - self.items, order="F")

    @cached_property
    def present(self) -> NDArray[np.bool_]:
        return np.isfinite(self.items, order="F")

    @cached_property
    def by_set_size(self) -> dict[int, tuple[Indices, "Cell"]]:
        """The rows of each set size, and those rows as a cell."""
        rows = {int(n): np.flatnonzero(self.set_size == n) for n in np.unique(self.set_size)}
        return {size: (chosen, self.take(chosen)) for size, chosen in rows.items()}

    @cached_property
    def shown(self) -> int:
        """How many of the items' columns are needed: the later ones are empty."""
        return int(np.flatnonzero(self.present.any(0))[-1]) + 1


SET_SIZE_DATA = """
    int<lower=1> sizes;
    vector<lower=1>[sizes] set_size;
    array[trials] int<lower=1, upper=sizes> size_of;
"""


def set_size_data(trials: xr.Dataset) -> dict[str, Any]:
    """The values that `SET_SIZE_DATA` declares."""
    sizes, index = np.unique(items_shown(trials), return_inverse=True)
    return {"sizes": len(sizes), "set_size": sizes.astype(float), "size_of": index + 1}


def over_cells(function: Callable[..., Array], located: bool = False) -> Callable[..., Array]:
    """Makes a model's `density` or `sample` of a function of one cell and its values, by name."""

    def of_trials(trials: xr.Dataset, values: dict[str, Array], *rng: np.random.Generator) -> Array:
        whole = Cell.of(trials, located)
        cells = list(_split(values))
        parts = [function(whole.take(rows), *rng, **sized) for rows, sized in cells]
        return np.concatenate(parts)[np.concatenate([rows for rows, _ in cells]).argsort()]

    return of_trials


def _split(values: dict[str, Array]) -> Iterator[tuple[Indices, dict[str, float]]]:
    cell = pd.DataFrame(values).groupby(list(values), dropna=False).ngroup()
    for rows in cell.groupby(cell).indices.values():
        yield rows, {name: float(value[rows[0]]) for name, value in values.items()}


def choose(odds: Array, rng: np.random.Generator) -> Indices:
    """One column of each row, in proportion to its odds."""
    edges = odds.cumsum(1)
    return (edges < rng.random((len(odds), 1)) * edges[:, -1:]).sum(1)


def one_set_size(trials: xr.Dataset) -> str:
    """The objection of a model whose parameters show only in how errors change with set size."""
    sizes = np.unique(items_shown(trials))
    if len(sizes) > 1:
        return ""
    return (
        f"it explains how errors change with set size, and these trials all have {sizes[0]} "
        "item(s). Fit several set sizes together (without --by set_size), or use two_component"
    )
