"""A behavioural table, one row a trial, as the trials dataset."""

import json
import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from misrecall import circular, console, storage
from misrecall.errors import InputError
from misrecall.readers import angles, layouts
from misrecall.readers.cells import Table, plain
from misrecall.readers.locations import Locations, LocationUnit, read_locations
from misrecall.readers.reports import read_reports
from misrecall.readers.table_files import open_table

log = logging.getLogger(__name__)

RESERVED = ("trial", "item", "report", "probe", "cued", "response", "source_line")
Arguments = ParamSpec("Arguments")


def _keeping_warnings(read: Callable[Arguments, xr.Dataset]) -> Callable[Arguments, xr.Dataset]:
    """The trials remember them, so that a report can repeat them without the file's folder."""

    @wraps(read)
    def wrapped(*arguments: Arguments.args, **options: Arguments.kwargs) -> xr.Dataset:
        with console.collected_warnings() as warnings:
            trials = read(*arguments, **options)
        path = Path(str(arguments[0] if arguments else options["path"]))
        told = [warning.replace(str(path), path.name) for warning in warnings]
        return trials.assign_attrs(reader_warnings=json.dumps(told))

    return wrapped


@_keeping_warnings
def read_table(
    path: Path | str,
    *,
    unit: layouts.Unit | None = None,
    convention: layouts.ConventionName | None = None,
    period: int = 360,
    relative: bool = False,
    relative_non_targets: bool = False,
    response: str | None = None,
    error: str | None = None,
    target: str = "target",
    non_targets: str | None = None,
    set_size_column: str | None = None,
    target_location: str | None = None,
    non_target_locations: str | None = None,
    location_unit: LocationUnit | None = None,
    slots: int | None = None,
    subject: str | None = None,
    by: Sequence[str] = (),
    missing: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    display: str | None = None,
    order: str | None = None,
) -> xr.Dataset:
    """Read a table with one row for each trial: text, a spreadsheet, or a MATLAB or R file.

    The arguments are the options of `misrecall fit`. Column names match in any letter case, and a
    table without a header has the columns "1", "2", ….

    Parameters
    ----------
    path
        The file.
    unit
        Of every angle. It is never guessed, so give it or a `convention`.
    convention
        The tool that the table is laid out for. Other arguments beat its defaults.
    period
        360, or 180 for orientations, which are doubled onto the full circle.
    relative
        The response and the non-targets are measured from the target, which then needs no column.
    relative_non_targets
        Only the non-targets are measured from the target.
    response
        The column of responses, if it is not `response`.
    error
        A column of response − target, in place of the responses.
    target
        The column of cued items.
    non_targets
        The other items' columns: a list with commas, or a pattern. By default `non_target_*`.
    set_size_column
        The column of set sizes, if it is not `set_size`. Values beyond a set size are filler.
    target_location
        The column of the target's location.
    non_target_locations
        Those of the other items. Without `target_location`, they are distances from the target.
    location_unit
        Of the locations. Slots are evenly spaced round a ring.
    slots
        How many slots the ring has, if the table does not use the first and the last.
    subject
        The column of subjects, which becomes the variable `subject`.
    by
        Columns of conditions, each of which becomes a variable of its name.
    missing
        Values that mark a missing angle, such as "999".
    sheet
        The sheet, R object or MATLAB struct, if the file holds several tables.
    encoding
        Of a text file that is neither Unicode nor Western European.
    display
        If several items of one display were reported, the column that names it within its subject.
    order
        The column that numbers those reports. The two become the variables `display` and `order`.

    Returns
    -------
    xarray.Dataset
        Trials: `report` (trial, item) with the target as item 0, `cued`, `response` and
        `source_line`, and `probe` (trial, item) if there are locations. Angles are in radians.

    Raises
    ------
    InputError
        If the table cannot be read, or contradicts the arguments. The message names the cure.

    Examples
    --------
    >>> from pathlib import Path
    >>> import misrecall
    >>> rows = ["response,target,non_target_1", "95,90,270", "350,180,0"]
    >>> _ = Path("trials.csv").write_text("\\n".join(rows))
    >>> trials = misrecall.read_table("trials.csv", unit="degrees")
    >>> trials["response"].to_numpy().round(2)
    array([ 1.66, -0.17])
    """
    declared = {name: value for name, value in locals().items() if name != "path"}
    path, usual = Path(path), layouts.convention_named(convention)
    if response and error:
        raise InputError(f"Give {path} either --response or --error, not both.")
    scale = angles.Scale(unit or usual.unit, period)
    relative = relative or usual.relative
    from_target = {"response": relative or bool(error), "others": relative or relative_non_targets}

    wanted = (str(named),) if (named := response or error) else usual.response
    table = replace(open_table(path, wanted, sheet, encoding), blanks=_listed(missing))
    response = layouts.first_present(table, wanted) or wanted[0]
    others = layouts.non_target_columns(table, non_targets, usual, [response, target])
    sized = set_size_column or layouts.first_present(table, usual.set_size)
    targetless = from_target["response"] and (from_target["others"] or not others)
    values = np.column_stack(
        [
            table.numbers(response, "--response"),
            np.zeros(len(table.rows))
            if targetless and target == "target" and not table.has(target)
            else table.numbers(target, "--target"),
            _read_non_targets(table, others, sized),
        ]
    )

    keep = _complete_rows(table, values)
    present = np.isfinite(values[:, 1:]) & keep[:, None]
    given = Locations(target_location, non_target_locations, location_unit, slots)
    probe = read_locations(table, given, usual, present)
    values = scale.to_circle(table, [response, target, *others], values)[keep]
    angles.check_reference(table, values[:, 0], values[:, 1], from_target["response"])
    if period == 360:
        angles.warn_of_half_circle(table, values)
    values[:, 0] += values[:, 1] * from_target["response"]
    values[:, 2:] += values[:, 1:2] * from_target["others"]
    values = circular.wrap(values)
    angles.warn_of_misread_non_targets(table, values, from_target["others"])

    # Close the gaps between items, so that a set size of n fills the first n places.
    sizes = present[keep].sum(1)
    packed = (~present[keep]).argsort(1, stable=True)[:, : sizes.max()]
    variables: dict[str, Any] = {
        "report": (("trial", "item"), np.take_along_axis(values[:, 1:], packed, 1)),
        "cued": ("trial", np.zeros(len(values), dtype=int)),
        "response": ("trial", values[:, 0]),
        "source_line": ("trial", np.array(table.lines)[keep]),
    }
    if probe is not None:
        variables["probe"] = (("trial", "item"), np.take_along_axis(probe[keep], packed, 1))
    if subject is not None:
        variables["subject"] = ("trial", _labels(table, subject, "--subject", keep))
    if display or order:
        subjects = variables.get("subject", ("trial", np.full(keep.sum(), "")))[1]
        names = _labels(table, display, "--display", keep) if display else None
        variables |= read_reports(table, names, order, subjects, keep)
    for name in _listed(by):
        if name in RESERVED or name in variables:
            raise InputError(
                f"Cannot use {name!r} for --by: that name is taken. "
                f"Give it once only, or rename the column in {path}."
            )
        counted = plain(name) == "set_size"
        variables[name] = ("trial", sizes if counted else _labels(table, name, "--by", keep))

    declared |= {"unit": scale.unit, "response": response, "non_targets": others}
    return xr.Dataset(
        variables,
        attrs=storage.provenance("recorded")
        | storage.input_attrs(path)
        | {
            "period_degrees": period,
            "reader_settings": json.dumps(declared | {"relative": relative}, default=list),
            "dropped_trials": int((~keep).sum()),
        },
    )


def _listed(values: Sequence[str]) -> tuple[str, ...]:
    return (values,) if isinstance(values, str) else tuple(map(str, values))


def _read_non_targets(table: Table, names: list[str], sized: str | None) -> NDArray[np.float64]:
    """(row, non-target). The column of set sizes, if there is one, says which cells are filler."""
    values = np.empty((len(table.rows), len(names)))
    if sized is None:
        for column, name in enumerate(names):
            values[:, column] = table.numbers(name, "--non-targets")
            angles.refuse_filler(table, name, values[:, column])
        if not names:
            log.warning(
                "%s has no column of non-targets, so every trial counts as having one item and no "
                "swaps can be found. If there are any, name them with --non-targets.",
                table.path,
            )
        return values

    expected = table.numbers(sized, "--set-size-column") - 1
    found, filler = np.zeros(len(expected)), np.zeros(len(expected), bool)
    for column, name in enumerate(names):
        full = found >= expected
        values[:, column] = table.numbers(name, "--non-targets", full)
        found += np.isfinite(values[:, column])
        filler |= full & table.filled(name)
    if filler.any():
        log.warning(
            "%s: %d rows have values beyond their set size. These were ignored as filler.",
            *(table.path, filler.sum()),
        )
    for row in np.flatnonzero(np.isfinite(expected) & (found != expected))[:1]:
        raise InputError(
            f"{table.place(row, sized)}: a set size of {expected[row] + 1:g}, but "
            f"{found[row]:g} non-targets. Fill them in, or name their columns with --non-targets."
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
            "%s: dropped %d of %d trials that lack a response or a target (the first on %s %d).",
            *(table.path, (~keep).sum(), len(keep), table.line_word, table.lines[keep.argmin()]),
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
