"""A behavioural table, one row a trial, as the trials dataset."""

import json
import logging
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from misrecall import circular, storage
from misrecall.errors import InputError
from misrecall.readers import angles
from misrecall.readers.delimited import Table, missing_column, plain, read_delimited

log = logging.getLogger(__name__)

NON_TARGETS = "non_target_*"
OTHER_ITEM = re.compile(r"non_?tar|distract|(^|_)nt_?\d")  # names that labs give to non-targets
RESERVED = ("trial", "item", "report", "cued", "response")


def read_table(
    path: Path | str,
    *,
    unit: Literal["degrees", "radians"],
    period: int = 360,
    relative: bool = False,
    response: str = "response",
    target: str = "target",
    non_targets: str = NON_TARGETS,
    subject: str | None = None,
    by: Sequence[str] = (),
) -> xr.Dataset:
    """Read a CSV. The arguments are the options of `misrecall fit` (`docs/tables.md`).

    The target becomes item 0. The `subject` column becomes the variable `subject`, and each of
    the `by` columns a variable of that name.
    """
    path, scale = Path(path), angles.Scale(unit, period)
    by = [by] if isinstance(by, str) else list(by)
    table = read_delimited(path, response, "--response")
    responses = table.numbers(response, "--response")
    if relative and target == "target" and not table.has(target):
        targets = np.zeros(len(responses))
    else:
        targets = table.numbers(target, "--target")
    others = _non_target_columns(table, non_targets, exclude=[response, target])
    values = np.column_stack([responses, targets, _read_non_targets(table, others)])

    keep = _complete_rows(table, values)
    values = scale.to_circle(table, [response, target, *others], values)[keep]
    angles.check_reference(table, values[:, 0], values[:, 1], relative)
    if period == 360:
        angles.warn_of_half_circle(table, values)
    if relative:
        values += values[:, 1:2] * (np.arange(values.shape[1]) != 1)
    values = circular.wrap(values)

    # Close the gaps between items, so that a set size of n fills the first n places.
    items = np.take_along_axis(values[:, 1:], np.isnan(values[:, 1:]).argsort(1, stable=True), 1)
    sizes = np.isfinite(items).sum(1)
    variables = {
        "report": (("trial", "item"), items[:, : sizes.max()]),
        "cued": ("trial", np.zeros(len(values), dtype=int)),
        "response": ("trial", values[:, 0]),
    }
    if subject is not None:
        variables["subject"] = ("trial", _labels(table, subject, "--subject", keep))
    for name in by:
        if name in RESERVED or name in variables:
            raise InputError(
                f"Cannot use {name!r} for --by: that name is taken. "
                f"Give it once only, or rename the column in {path}."
            )
        counted = plain(name) == "set_size"
        variables[name] = ("trial", sizes if counted else _labels(table, name, "--by", keep))

    declared: dict[str, object] = {
        "unit": unit,
        "period": period,
        "relative": relative,
        "response": response,
    }
    declared |= {"target": target, "non_targets": others, "subject": subject, "by": by}
    return xr.Dataset(
        variables,
        attrs=storage.provenance("recorded")
        | storage.input_attrs(path)
        | {
            "period_degrees": period,
            "reader_settings": json.dumps(declared),
            "dropped_trials": int((~keep).sum()),
        },
    )


def _non_target_columns(table: Table, pattern: str, exclude: list[str]) -> list[str]:
    taken = {plain(name) for name in exclude}
    matches = [
        name
        for name in table.header
        if plain(name) not in taken
        and (
            fnmatchcase(plain(name), pattern.casefold())
            or fnmatchcase(name.casefold(), pattern.casefold())
        )
    ]
    if not matches:
        if pattern != NON_TARGETS or any(OTHER_ITEM.search(plain(h)) for h in table.header):
            raise missing_column(table.path, table.header, pattern, "--non-targets")
        return []

    # non_target_* also matches non_target_1_slot, which is no colour.
    family = {name: re.sub(r"\d+", "#", plain(name)) for name in matches}
    shortest = min(family.values(), key=len)
    if any("#" in f for f in family.values()) and len(set(family.values())) > 1:
        if not all(f.startswith(shortest) for f in family.values()):
            raise InputError(
                f"{table.path}: {pattern!r} matches more than one kind of column "
                f"({', '.join(sorted(set(family.values())))}). Narrow it with --non-targets."
            )
        matches = [name for name in matches if family[name] == shortest]
    matches.sort(key=lambda name: [int(number) for number in re.findall(r"\d+", name)])
    log.info("%s: the non-targets are %s.", table.path, ", ".join(matches))
    return matches


def _read_non_targets(table: Table, names: list[str]) -> NDArray[np.float64]:
    """(row, non-target). A `set_size` column, if there is one, says which cells are filler."""
    values = np.empty((len(table.rows), len(names)))
    for column, name in enumerate(names):
        values[:, column] = table.numbers(name, "--non-targets")
    if not table.has("set_size"):
        if not names:
            log.warning(
                "%s has no column like %r, so every trial counts as having one item and no swaps "
                "can be found. If there are non-targets, name them with --non-targets.",
                *(table.path, NON_TARGETS),
            )
        return values

    expected = table.numbers("set_size", "set_size") - 1
    surplus = np.isfinite(values).sum(1) > expected
    if surplus.any():
        values[surplus[:, None] & (np.arange(len(names)) >= expected[:, None])] = np.nan
        log.warning(
            "%s: %d rows have values beyond their set_size. These were ignored as filler.",
            *(table.path, surplus.sum()),
        )
    found = np.isfinite(values).sum(1)
    wrong = np.isfinite(expected) & (found != expected)
    if wrong.any():
        row = int(wrong.argmax())
        raise InputError(
            f"{table.place(row, 'set_size')}: a set size of {expected[row] + 1:g}, but "
            f"{found[row]} non-targets. Fill them in, or name their columns with --non-targets."
        )
    return values


def _complete_rows(table: Table, values: NDArray[np.float64]) -> NDArray[np.bool_]:
    keep = np.isfinite(values[:, 0]) & np.isfinite(values[:, 1])
    if not keep.any():
        raise InputError(
            f"{table.path} has no trial with both a response and a target. "
            "Check --response and --target."
        )
    if not keep.all():
        log.warning(
            "%s: dropped %d of %d trials that lack a response or a target (the first on line %d).",
            *(table.path, (~keep).sum(), len(keep), table.lines[keep.argmin()]),
        )
    return keep


def _labels(table: Table, name: str, option: str, keep: NDArray[np.bool_]) -> NDArray[np.str_]:
    labels = np.array([re.sub(r"^(-?\d+)\.0$", r"\1", cell) for cell in table.cells(name, option)])
    blank = keep & (labels == "")
    if blank.any():
        raise InputError(
            f"{table.place(int(blank.argmax()), name)}: the cell is blank, and {option} needs a "
            "label on every trial. Fill it in, or remove the row."
        )
    return labels[keep]
