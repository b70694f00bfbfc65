"""A table's columns of items: which cells are filler, and which is the target."""

import logging
import re

import numpy as np
from numpy.typing import NDArray

from misrecall import circular
from misrecall.errors import InputError
from misrecall.readers import angles, layouts
from misrecall.readers.cells import MisreadError, Table, missing_column
from misrecall.readers.declared import Declared
from misrecall.trials import Array

log = logging.getLogger(__name__)

PAIR = re.compile(r"-?\d+,\d+")
SAME = 0.002  # radians: columns may be rounded differently
Mask = NDArray[np.bool_]


def names(table: Table, given: Declared, usual: layouts.Convention, taken: list[str]) -> list[str]:
    """The columns of `--items`, or else of the non-targets."""
    if not given.items:
        optional = given.without_non_targets
        return layouts.non_target_columns(table, given.non_targets, usual, taken, optional)
    found = layouts.matching(table, given.items, "--items", [*taken, given.target_index or ""])
    if not found:
        raise missing_column(table.path, table.header, given.items, "--items")
    log.info("%s: the items are %s.", table.path, ", ".join(found))
    return found


def read(table: Table, columns: list[str], sized: str | None, with_target: bool) -> Array:
    """(row, column). The column of set sizes, if there is one, says which cells are filler."""
    option = "--items" if with_target else "--non-targets"
    values = np.empty((len(table.rows), len(columns)))
    if len(columns) == 1:
        _refuse_bare_pairs(table, columns[0])
    if sized is None:
        for column, name in enumerate(columns):
            values[:, column] = table.numbers(name, option)
        if not columns:
            log.warning(
                "%s has no column of non-targets, so every trial counts as having one item and no "
                "swaps can be found. If there are any, name them with --non-targets.",
                table.path,
            )
        return values

    sizes = table.numbers(sized, "--set-size-column")
    expected = sizes if with_target else sizes - 1
    found, filler = np.zeros(len(expected)), np.zeros(len(expected), bool)
    for column, name in enumerate(columns):
        full = found >= expected
        values[:, column] = table.numbers(name, option, full)
        found += np.isfinite(values[:, column])
        if full.any():
            marks = table.marks(name)
            unmarked = [cell.removesuffix(".0") not in marks for cell in table.cells(name, "")]
            filler |= full & table.filled(name) & unmarked
    if filler.any():
        log.warning(
            "%s: %d rows have values beyond their set size. These were ignored as filler.",
            *(table.path, filler.sum()),
        )
    for row in np.flatnonzero(np.isfinite(expected) & (found != expected))[:1]:
        problem = (
            f"{table.place(row, sized)}: a set size of {sizes[row]:g}, but {found[row]:g} "
            f"{option[2:]}. Fill them in, or name their columns with {option}."
        )
        if columns:
            raise InputError(problem)
        raise MisreadError(
            f"{problem} If they were not saved, use --model two_component, which needs none "
            "(in Python, read with without_non_targets=True).",
            without_non_targets=True,
        )
    return values


def _refuse_bare_pairs(table: Table, name: str) -> None:
    """`184,271` is one angle only in a table whose other numbers have decimal commas too."""
    pairs = [row for row, cell in enumerate(table.cells(name, "")) if PAIR.fullmatch(cell)]
    alone = (sum(bool(PAIR.fullmatch(cell)) for cell in table.rows[row]) == 1 for row in pairs)
    if len(pairs) >= 10 and all(alone):
        raise InputError(
            f"{table.place(pairs[0], name)}: {table.cells(name, '')[pairs[0]]!r} may be one angle "
            "or two. Put brackets round a list, or write a decimal with a point."
        )


def declared_sizes(table: Table, sized: str) -> NDArray[np.int64]:
    sizes = table.numbers(sized, "--set-size-column")
    for row in np.flatnonzero(~(sizes >= 1) | (sizes != sizes.round()))[:1]:
        raise InputError(f"{table.place(row, sized)}: a set size must be 1, 2, 3, …. Correct it.")
    return sizes.astype(int)


def target_places(table: Table, name: str | None, shown: Array) -> Mask | None:
    """(row, column), true at the target. The index counts from 0 if it is ever 0."""
    if name is None:
        return None
    index = table.numbers(name, "--target-index")
    first = 0 if (index == 0).any() else 1
    log.info("%s: %r counts the items from %d.", table.path, name, first)
    places = index[:, None] - first == np.arange(shown.shape[1])
    for row in np.flatnonzero(np.isfinite(index) & ~(places & np.isfinite(shown)).any(1))[:1]:
        raise InputError(
            f"{table.place(row, name)}: this trial has no item {index[row]:g}, counting from "
            f"{first}. Correct it, or --target-index."
        )
    return places


def _equal_to_target(values: Array) -> Mask:
    return np.abs(circular.wrap(values[:, 2:] - values[:, 1:2])) < SAME


def targets_among(table: Table, columns: list[str], values: Array, index: Mask | None) -> Mask:
    """One item of each trial. Another of the same colour stays a non-target."""
    equal = _equal_to_target(values) & (True if index is None else index)
    for row in np.flatnonzero(~equal.any(1))[:1]:
        raise InputError(
            f"{table.place(row, columns[0])}: the target is not among this trial's items. If the "
            "columns hold only the other items, use --non-targets in place of --items."
        )
    return equal & (equal.cumsum(1) == 1)


def refuse_target_among(table: Table, columns: list[str], values: Array) -> None:
    """As a non-target, the target would make correct reports count as swaps."""
    equal, present = _equal_to_target(values), np.isfinite(values[:, 2:])
    several = present.any(1)
    # With set sizes, the last item was taken for filler, and so was the target on some trials.
    found, count = equal.any(1).sum(), several.sum()
    distinct = len(np.unique(values[:, 1:][np.isfinite(values[:, 1:])].round(3)))
    by_chance = (1 - (1 - 1 / distinct) ** present.sum(1)).sum()
    far_above_chance = found > max(0.45 * count, 2 * by_chance + 10) and distinct > 2
    mixed = (equal.any(1) & (present & ~equal).any(1)).any() or equal.shape[1] > 1
    if mixed and (far_above_chance or found == count >= 10):
        pattern = angles.pattern_for(table, columns)
        problem = f"{table.path}: on {found} of {count} trials, a non-target equals the target."
        cure = f"If the target is among these columns, use --items {pattern!r}"
        if found == count or equal[:, -1].sum() == 0:
            raise MisreadError(
                f"{problem} {cure} in place of --non-targets.", items=pattern, non_targets=None
            )
        log.warning("%s %s in place of --non-targets.", problem, cure)
