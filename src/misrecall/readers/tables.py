"""A behavioural table, one row a trial, as the trials dataset."""

import hashlib
import json
import logging
from collections.abc import Sequence
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from misrecall import circular, console, storage
from misrecall.console import quoted
from misrecall.errors import InputError
from misrecall.readers import angles, checks, labels, layouts, reshaping, rows
from misrecall.readers import items as item_columns
from misrecall.readers.cells import ANY, Table, missing_column, plain, see_inspect
from misrecall.readers.declared import ConventionName, Declared, LocationUnit, Unit
from misrecall.readers.locations import Locations, read_locations, read_pointed
from misrecall.readers.readings import Reading
from misrecall.readers.reports import read_reports
from misrecall.readers.search.candidates import Candidate
from misrecall.readers.table_files import FRAME, LOCK, Tables, frame_attrs, open_tables

log = logging.getLogger(__name__)

RESERVED = ("trial", "item", "report", "probe", "cued", "response", "source_line")
PICKED = "(the indexed item)"

Given: TypeAlias = Path | str | Sequence[Path | str] | pd.DataFrame


def read_table(
    path: Given,
    *,
    unit: Unit | None = None,
    convention: ConventionName | None = None,
    period: int = 360,
    relative: bool = False,
    relative_non_targets: bool = False,
    response: str | None = None,
    error: str | None = None,
    target: str = "target",
    non_targets: str | Sequence[str] | None = None,
    set_size_column: str | None = None,
    target_location: str | None = None,
    non_target_locations: str | Sequence[str] | None = None,
    location_unit: LocationUnit | None = None,
    slots: int | None = None,
    subject: str | None = None,
    by: Sequence[str] = (),
    missing: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    display: str | None = None,
    order: str | None = None,
    non_target_errors: bool = False,
    flip_response: bool = False,
    flip_non_targets: bool = False,
    items: str | Sequence[str] | None = None,
    target_index: str | None = None,
    centre: str | None = None,
    where: Sequence[str] = (),
    without_non_targets: bool = False,
    columns: Sequence[str] = (),
    reports: str | Sequence[str] | None = None,
    merge: Sequence[str] = (),
    number_in: Sequence[str] = (),
    carry: Sequence[str] = (),
    offset: float = 0.0,
    cued_location: str | None = None,
) -> xr.Dataset:
    """Read a table with one row for each trial: a data frame, or a file of one of many kinds.

    The arguments are the options of `misrecall fit`. Column names match in any letter case, and a
    table without a header has the columns "1", "2", ….

    Parameters
    ----------
    path
        The file, or several. Those are stacked, with their names in a column `file`.
        Or a pandas data frame, whose rows are counted from 0.
    unit
        Of every angle. It is never guessed, so give it or a `convention`.
    convention
        The tool that the table is laid out for. Other arguments beat its defaults.
    period
        360, 180 for orientations, or the number of steps of a wheel, with the unit `degrees`.
    relative
        The response and the non-targets are measured from the target, which then needs no column.
    relative_non_targets
        Only the non-targets are measured from the target.
    response
        The column of responses, if it is not `response`. For clicks, two columns, as in "x,y".
    error
        A column of response − target, in place of the responses.
    target
        The column of cued items.
    non_targets
        The other items' columns: a list, names with commas, or a pattern.
        By default `non_target_*`.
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
        Values that mark a missing angle, such as "999". "non_target_*=0" holds for those columns.
    sheet
        The sheet, R object or MATLAB struct, if the file holds several. A list with commas or a
        pattern stacks them, with their names in a column `sheet`.
    encoding
        Of a text file that is neither Unicode nor Western European.
    display
        If several items of one display were reported, the column that names it within its subject.
    order
        The column that numbers those reports. The two become the variables `display` and `order`.
    non_target_errors
        The non-targets' columns hold response − non-target.
    flip_response
        Change the sign of the responses: errors are target − response, or a click's y runs down.
    flip_non_targets
        Change the sign of the non-targets' columns.
    items
        The columns of all items, the target among them, in place of `non_targets`.
    target_index
        The column that says which of the `items` is the target, in place of `target`.
    centre
        Of the wheel, for clicks, as in "960,540". By default "0,0".
    where
        Keep only these rows, as in "phase=main" or "block!=0".
    without_non_targets
        Accept set sizes above 1 in a table without non-targets, for a model without swaps.
    columns
        More columns to keep as variables of their names, for formulas or to order the trials.
    reports
        The columns of several reports in one row, in place of `response`. The first is of the first
        of the `items`, and so on. They give the variables `display` and `order`.
    merge
        Each is a pattern or a list of columns that are one variable. The first takes all values.
    number_in
        Columns of text whose number is wanted, as in "hue_316.png".
    carry
        Columns whose value stands on an earlier row than the trial's response.
    offset
        Taken off every response, in the table's unit, if its zero is not the targets'.
    cued_location
        The column of the location that an early cue pointed at, for `discover`. It gives `pointed`:
        that item, or -1 where the cell is blank or holds one number that is no location.

    Returns
    -------
    xarray.Dataset
        Trials: `report` (trial, item) with the target as item 0, `cued`, `response` and
        `source_line`, and `probe` (trial, item) if there are locations. Angles are in radians.
        The attribute `reader_warnings` lists the warnings, as JSON.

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
    given = Declared(
        unit=unit,
        convention=convention,
        period=period,
        relative=relative,
        relative_non_targets=relative_non_targets,
        response=response,
        error=error,
        target=target,
        non_targets=_joined(non_targets),
        set_size_column=set_size_column,
        target_location=target_location,
        non_target_locations=_joined(non_target_locations),
        location_unit=location_unit,
        slots=slots,
        subject=subject,
        by=_listed(by),
        missing=_listed(missing),
        sheet=sheet,
        encoding=encoding,
        display=display,
        order=order,
        non_target_errors=non_target_errors,
        flip_response=flip_response,
        flip_non_targets=flip_non_targets,
        items=_joined(items),
        target_index=target_index,
        centre=centre,
        where=_listed(where),
        without_non_targets=without_non_targets,
        reports=_joined(reports),
        merge=_listed(merge),
        number_in=_listed(number_in),
        carry=_listed(carry),
        offset=offset,
        cued_location=cued_location,
    )
    paths = given_tables(path)
    with console.collected_warnings() as warnings:
        trials, _ = _read(paths, given, _listed(columns))
    return trials.assign_attrs(reading_attrs(paths, warnings))


def reading_attrs(paths: Tables, warnings: list[str]) -> dict[str, str]:
    """Results get shared, so they name files without their folders."""
    if isinstance(paths, pd.DataFrame):
        return frame_attrs(paths) | {"reader_warnings": json.dumps(warnings)}
    for path in paths:
        warnings = [warning.replace(str(path), path.name) for warning in warnings]
    return _input_attrs(paths) | {"reader_warnings": json.dumps(warnings)}


def given_tables(given: Given) -> Tables:
    return given if isinstance(given, pd.DataFrame) else table_paths(given)


def table_paths(given: Given) -> list[Path]:
    """Without the lock files that a pattern such as *.xlsx also finds. A frame has none."""
    if isinstance(given, pd.DataFrame):
        return []
    listed = [given] if isinstance(given, Path | str) else list(given)
    if not all(isinstance(path, str | PathLike) for path in listed):
        raise InputError("Give files' names, or one data frame. Join frames with pandas.concat.")
    paths = [Path(path) for path in listed]
    if not paths:
        raise InputError("No table was given. Name at least one file.")
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("A table is given twice, so its trials would count twice. Give it once.")
    tables = [path for path in paths if not path.name.startswith(LOCK)] or paths
    for lock in set(paths) - set(tables):
        log.info("%s is the lock file of an open spreadsheet, and was left out.", lock)
    return tables


def _input_attrs(paths: list[Path]) -> dict[str, str]:
    each = [storage.input_attrs(path) for path in paths]
    if len(each) == 1:
        return each[0]
    digest = hashlib.sha256("".join(attrs["input_sha256"] for attrs in each).encode()).hexdigest()
    return {"input_name": f"{paths[0].name} and {len(paths) - 1} more", "input_sha256": digest}


def read_opened(table: Table, options: dict[str, Any]) -> tuple[xr.Dataset, Table]:
    """As `read_table`, for `inspect`, and with the row of each trial."""
    with console.collected_warnings() as warnings:
        trials, rows_read = _read(table, Declared(**options), [])
    return trials.assign_attrs(reader_warnings=json.dumps(warnings)), rows_read


def _read(paths: Tables | Table, given: Declared, kept: list[str]) -> tuple[xr.Dataset, Table]:
    """`kept` names the further columns that become variables."""
    declared = asdict(given) | {"columns": kept}
    usual = layouts.convention_named(given.convention)
    _refuse_contradictions(
        paths[0] if isinstance(paths, list) else paths.path if isinstance(paths, Table) else FRAME,
        given,
    )
    scale = angles.Scale(given.unit or usual.unit, given.period)
    relative = given.relative or usual.relative
    reading = Reading.declared(replace(given, relative=relative))

    table, response, left_out = _open(paths, given, usual, kept)
    if given.reports:  # each now has a row of its own
        given = replace(given, target_index=reshaping.ORDER)
        if not (given.display or given.order):
            given = replace(given, display=reshaping.DISPLAY, order=reshaping.ORDER)
    others = item_columns.names(table, given, usual, [*response.split(","), given.target])
    sized = given.set_size_column or layouts.first_present(table, usual.set_size)
    if not others and given.without_non_targets:
        shown = np.empty((len(table.rows), 0))
    else:
        shown = item_columns.read(table, others, sized, with_target=bool(given.items))

    targetless = reading.error and (reading.others != "absolute" or not others)
    targetless = targetless and given.target == "target" and not table.has("target")
    index = item_columns.target_places(table, given.target_index, shown)
    if index is not None and reading.others == "absolute":
        target, targetless = np.where(index, shown, 0).sum(1), False
        target[~index.any(1)] = np.nan
    elif targetless:
        target = np.zeros(len(table.rows))
    else:
        target = angles.read_angles(table, given.target, "--target", scale, given.centre)
    responses = angles.read_angles(table, response, "--response", scale, given.centre)
    raw = np.column_stack([responses, target, shown])

    keep = _complete_rows(table, raw, response, given.target)
    if not keep.all():
        left_out["lack a response or a target"] = int((~keep).sum())
        table, raw = table.only(keep), raw[keep]
        index = None if index is None else index[keep]
    if not (given.items and reading.others == "from_target"):  # there, each trial has a zero
        angles.refuse_filler(table, others, raw[:, 2:])
    columns = [response, given.target, *others]
    raw = scale.to_circle(table, columns, raw)
    raw[:, 0] -= given.offset * (2 * np.pi / scale.turn) * (-1 if reading.flip_response else 1)
    angles.check_reference(
        table,
        reading.apply(raw)[:, 0] - raw[:, 1] * reading.error,
        raw[:, 1],
        reading.error,
        scale.turn,
    )
    if given.items:
        raw[:, 2:][item_columns.targets_among(table, others, reading.apply(raw), index)] = np.nan
    else:
        item_columns.refuse_target_among(table, others, reading.apply(raw))
    values = circular.wrap(reading.apply(raw))

    sizes = np.isfinite(values[:, 1:]).sum(1)
    if sized and not others:
        sizes = item_columns.declared_sizes(table, sized)
    if later := rows.on_counted_sizes(table, given.where):
        chosen, reasons = rows.choose_sizes(table, sizes.tolist(), later)
        table = table.only(np.isin(np.arange(len(sizes)), chosen))
        raw, values, sizes = raw[chosen], values[chosen], sizes[chosen]
        left_out |= reasons

    variables = _angle_variables(table, given, usual, values)
    if sized and not others:
        variables["set_size"] = ("trial", sizes)
    variables |= _label_variables(table, given, kept, sizes)
    subjects = variables["subject"][1] if given.subject else None
    of_target = None if targetless else PICKED if index is not None else given.target
    as_read = Candidate(
        response,
        of_target,
        scale.turn,
        reading,
        others=tuple(others),
        sized=None if given.items else sized,
    )
    # With --items, the table itself has shown which columns they are.
    findings = checks.check(
        table,
        as_read,
        raw,
        scale,
        subjects,
        bool(others) > bool(given.items) or not (others or given.without_non_targets),
    )
    if not (findings or targetless):
        checks.note_an_arc(table, values)
    if not sized and not any("set_size_column" in finding.options for finding in findings):
        findings += checks.overlooked_set_sizes(table, sizes)
    for finding in findings:
        log.warning("%s: %s", table.path, finding.text)

    used = {"unit": scale.unit, "response": response, "non_targets": others, "relative": relative}
    attrs = {
        "period_degrees": 180 if given.period == 180 else 360,
        "reader_settings": json.dumps(declared | used, default=list),
        "reader_findings": json.dumps([finding.__dict__ for finding in findings]),
        "dropped_trials": int((~keep).sum()),
        "rows_left_out": json.dumps(left_out),
    }
    if sizes.max() > 1 and not others:
        attrs["lacks_non_targets"] = 1
    return xr.Dataset(variables, attrs=storage.provenance("recorded") | attrs), table


def _refuse_contradictions(path: Path | str, given: Declared) -> None:
    for one, other, both in [
        ("response", "error", given.response and given.error),
        ("response", "reports", given.response and given.reports),
        ("error", "reports", given.error and given.reports),
        ("target-index", "reports", given.target_index and given.reports),
        ("items", "non-targets", given.items and given.non_targets),
        (
            "non-target-errors",
            "relative-non-targets",
            given.non_target_errors and given.relative_non_targets,
        ),
    ]:
        if both:
            raise InputError(f"Give {path} either --{one} or --{other}, not both.")
    if given.reports and (not given.items or given.relative):
        raise InputError(
            f"--reports needs the absolute targets of {path}, in its order, as --items."
        )
    if not np.isfinite(given.offset):
        raise InputError(f"The --offset of {path} must be a number, in the table's unit.")
    if given.target_index and not given.items:
        raise InputError(f"--target-index counts among the items of {path}. Give --items too.")
    if given.items and given.non_target_locations and not given.target_location:
        raise InputError(f"With --items, the locations in {path} need --target-location too.")


def _open(
    paths: Tables | Table, given: Declared, usual: layouts.Convention, kept: list[str]
) -> tuple[Table, str, dict[str, int]]:
    """The rows that are trials, their response's column, and the count of others, by reason."""
    asked = given.response or given.error or given.reports
    responses = [asked, *asked.split(",")] if asked else list(usual.response)
    options = [given.target, given.non_targets, given.items, given.target_index, given.subject]
    options += [given.set_size_column, given.target_location, given.non_target_locations]
    options.append(given.cued_location)
    options += [
        *given.by,
        *(condition.split("=")[0] for condition in given.where),
    ]
    options += kept
    named = [name for option in options if option for name in option.split(",")]
    if asked and asked.replace(",", "").isdecimal():  # a table without a header
        responses = asked.split(",")
    elif given.reports:  # it may be a pattern
        responses = [ANY]
    table = (
        paths
        if isinstance(paths, Table)
        else open_tables(paths, responses, named, given.sheet, given.encoding)
    )
    if isinstance(paths, list) and len(paths) > 1 and not given.subject and "file" not in given.by:
        log.warning(
            "The %d files are pooled. If each is a subject, add --subject file.", len(paths)
        )
    response = asked or layouts.first_present(table, usual.response) or usual.response[0]
    for columns in given.merge:
        table = reshaping.merged(table, columns)
    for columns in given.number_in:
        table = reshaping.with_numbers(table, columns)
    for columns in given.carry:
        table = reshaping.carried(table, columns, response)
    later = rows.on_counted_sizes(table, given.where)
    where = [condition for condition in given.where if condition not in later]
    table, left_out = rows.of_trials(table, where, given.missing)
    if given.reports:
        if not (reports := layouts.matching(table, given.reports, "--reports", [])):
            raise missing_column(table.path, table.header, given.reports, "--reports")
        table, response = reshaping.by_report(table, reports), reshaping.REPORT
    return table, response, left_out


def _angle_variables(
    table: Table, given: Declared, usual: layouts.Convention, values: NDArray[np.float64]
) -> dict[str, Any]:
    present = np.isfinite(values[:, 1:])
    places = (given.target_location, given.non_target_locations, given.location_unit, given.slots)
    probe = read_locations(table, Locations(*places), usual, present)
    # Close the gaps between items, so that a set size of n fills the first n places.
    packed = (~present).argsort(1, stable=True)[:, : present.sum(1).max()]
    variables: dict[str, Any] = {
        "report": (("trial", "item"), np.take_along_axis(values[:, 1:], packed, 1)),
        "cued": ("trial", np.zeros(len(values), dtype=int)),
        "response": ("trial", values[:, 0]),
        "source_line": ("trial", np.array(table.lines)),
    }
    if probe is not None:
        variables["probe"] = (("trial", "item"), np.take_along_axis(probe, packed, 1))
    if given.cued_location:
        pointed = read_pointed(table, Locations(*places), given.cued_location, present)
        variables["pointed"] = ("trial", pointed)
    return variables


def _label_variables(
    table: Table, given: Declared, kept: list[str], sizes: NDArray
) -> dict[str, Any]:
    variables: dict[str, Any] = {}
    subjects = np.full(len(sizes), "")
    if given.subject is not None:
        subjects = labels.read_subjects(table, given.subject)
        variables["subject"] = ("trial", subjects)
    elif kept:
        labels.warn_of_unused_subjects(table, [*kept, *given.by])
    if given.display or given.order:
        names = labels.read(table, given.display, "--display") if given.display else None
        variables |= read_reports(table, names, given.order, subjects, np.ones(len(sizes), bool))
    for name in given.by:
        if name in RESERVED or name in variables:
            raise InputError(
                f"Cannot use {name!r} for --by: that name is taken. "
                f"Give it once only, or rename the column in {table.path}."
            )
        column = sizes if plain(name) == "set_size" else labels.read_conditions(table, name, "--by")
        labels.check_count(table, name, "--by", column)
        variables[name] = ("trial", column)
    labels.check_groups(table, [variables[name][1] for name in given.by], subjects)
    for name in kept:
        if name in RESERVED and name != "trial":
            raise InputError(
                f"Cannot keep a column as {name!r}: that name is taken. Rename it in {table.path}."
            )
        if name not in variables:
            is_subject, is_size = (
                plain(name) == plain(given.subject or ""),
                plain(name) == "set_size",
            )
            column = sizes if is_size else labels.read_predictor(table, name, is_subject)
            variables[name] = ("trial", column)
    return variables


def _listed(values: Sequence[str]) -> list[str]:
    return [values] if isinstance(values, str) else list(map(str, values))


def _joined(names: str | Sequence[str] | None) -> str | None:
    return None if names is None else ",".join(_listed(names))


def _complete_rows(
    table: Table, values: NDArray[np.float64], response: str, target: str
) -> NDArray[np.bool_]:
    keep = np.isfinite(values[:, 0]) & np.isfinite(values[:, 1])
    if not keep.any():
        raise InputError(
            f"{table.path} has no trial with both a response and a target. "
            "Check --response and --target. If the target is on an earlier row, add --carry "
            f"{quoted(target)}. {see_inspect(table.path)}"
        )
    if not keep.all():
        log.warning(
            "%s: dropped %d of %d trials that lack a response or a target (the first on %s %d).",
            *(table.path, (~keep).sum(), len(keep), table.line_word, table.lines[keep.argmin()]),
        )
        checks.warn_of_dropped_angles(table, response)
        checks.warn_of_other_names(table, [*response.split(","), *target.split(",")])
    return keep
