"""Proposes the options for a table, from the evidence of its numbers. Nothing here fits by them."""

import json
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from misrecall.errors import InputError
from misrecall.readers import conditions, layouts, openings, reshaping
from misrecall.readers.angles import pattern_for
from misrecall.readers.cells import MisreadError, Table, number, plain
from misrecall.readers.search import reports, verdict
from misrecall.readers.search.numbers import MOST_COLUMNS, Numbers
from misrecall.readers.search.verdict import Verdict
from misrecall.readers.tables import read_opened

PRACTICE = re.compile(r"practi[cs]e.*|training|warm.?up")
ROUNDS, MOST_CELLS, TOO_FEW = 4, 40, 30
# A user's choice of one of these rules out the search's choice of the others.
EITHER = [
    {"response", "error", "relative", "reports"},
    {"non_targets", "items"},
    {"relative", "relative_non_targets", "non_target_errors"},
    {"target", "target_index"},
]


@dataclass
class Proposal:
    """`options` are those of `read_table`. `trials` is None if they do not read the table."""

    table: Table
    options: dict[str, Any]
    verdict: Verdict | None = None
    reasons: list[str] = field(default_factory=list)
    undecided: list[str] = field(default_factory=list)
    trials: xr.Dataset | None = None
    cells: pd.DataFrame | None = None


def propose(paths: list[Path], given: dict[str, Any]) -> Proposal:
    """`given` holds what the user has declared already, which the search does not overrule."""
    with _quiet() as warnings:
        opened = openings.of_files(paths, given)
        told = [text for text in dict.fromkeys(warnings) if len(opened) == 1]
        tried = [
            (_searched(table, given), opening, table, options)
            for opening in opened
            for table, options in openings.reshaped(opening, given)
        ]
        # Another opening must do clearly better than the plainest.
        merits = [
            one[0][1].best.total - 10 * n if one[0][1] else -np.inf for n, one in enumerate(tried)
        ]
        (numbers, result), opening, table, options = tried[int(np.argmax(merits))]
        found = Proposal(table, dict(opening.options), result, list(opening.reasons), told)
        if len(numbers.plain) >= MOST_COLUMNS:
            found.undecided.append(
                f"Only the first {MOST_COLUMNS} columns of numbers were searched."
            )
        if opening.table.skipped:
            found.undecided.append(
                f"The table is large, so {opening.table.skipped:,} rows were not read or counted."
            )
        if (
            result is None
            and len(table.rows) < TOO_FEW
            and {"response", "target"} <= numbers.values.keys()
        ):
            is_small = np.nanmax(np.abs(numbers.values["target"])) <= 2 * np.pi
            given = {"response": "response", "unit": "radians" if is_small else "degrees"} | given
            found.undecided.append(
                "The trials are too few for evidence, so names alone chose this."
            )
        if result is None and not given.keys() & {"response", "error", "reports", "convention"}:
            return found
        if result is not None:
            _take_reading(found, numbers, result, options, opening.table)
        for kind in EITHER:
            if chosen := kind & given.keys():
                _give_way(found.options, kind - chosen)
        found.options |= given
        if (read := _refine(found, opening.table)) is not None:
            _take_labels(found, read, len(paths))
    return found


@contextmanager
def _quiet() -> Iterator[list[str]]:
    """Trial readings are expected to be wrong, so their warnings are kept from the user."""
    logger, kept, handler = logging.getLogger("misrecall"), [], logging.Handler(logging.WARNING)
    handler.emit = lambda record: kept.append(record.getMessage())  # type: ignore[method-assign]
    before = logger.handlers, logger.propagate
    logger.handlers, logger.propagate = [handler], False
    try:
        yield kept
    finally:
        logger.handlers, logger.propagate = before


def _searched(table: Table, given: dict[str, Any]) -> tuple[Numbers, Verdict | None]:
    numbers = Numbers.of(table)
    names = {plain(name): name for name in numbers.values}

    def known(*options: str | None) -> str | None:
        return next((names[plain(one)] for one in options if one and plain(one) in names), None)

    pattern = given.get("non_targets") or given.get("items")
    others = filter(
        None, map(known, layouts.matching(table, pattern, "--non-targets", []) if pattern else ())
    )
    response, target = known(given.get("response"), given.get("error")), known(given.get("target"))
    sized = known(given.get("set_size_column"), *layouts.Convention().set_size)
    found = verdict.search(numbers, response, target, tuple(others), sized)
    return numbers, found and (found if response else reports.joined(numbers, found))


def _give_way(options: dict[str, Any], names: set[str]) -> None:
    if "error" in names and "error" in options and "response" in names and "relative" not in names:
        options["response"] = options.pop("error")
        return
    for name in names:
        options.pop(name, None)


def _take_reading(
    found: Proposal, numbers: Numbers, result: Verdict, steps: dict[str, Any], whole: Table
) -> None:
    best, table = result.best, found.table
    options = best.options(numbers)
    if result.reports:
        options = {
            key: options[key]
            for key in options.keys() & {"unit", "period", "flip_response", "set_size_column"}
        }
        options |= {
            "reports": [one for one, _ in result.reports],
            "items": [one for _, one in result.reports],
        }
        options["items"] += result.unreported
        found.reasons.append(f"Each row holds {len(result.reports)} reports, each of its own item.")
        found.undecided.append("Whether the reports were given in the order of their columns.")
    used = {
        part
        for value in options.values()
        for one in np.atleast_1d(value)
        for part in str(one).split(",")
    }
    for key, value in options.items():
        options[key] = pattern_for(table, value) if isinstance(value, list) else value
    options["number_in"] = [name for name in steps["number_in"] if name in used]
    used |= set(conditions.label_columns(table, used))
    options["merge"] = [one for one in steps["merge"] if one.split(",")[0] in used]
    options["carry"] = [name for name in steps.get("carry", ()) if name in used]
    if (
        best.response == "dev_rad"
        and options.get("non_targets") == "col_nt*"
        and best.reading.others == "from_target"
        and not best.reading.flip_others
    ):
        options = {"convention": "bmm"}  # which reads its distances too
    found.options |= {key: value for key, value in options.items() if value}

    if best.response in numbers.clicks:
        found.undecided.append(
            "Whether the wheel was rotated between trials, which clicks need undone."
        )
    for other in result.others if not result.reports else ():
        found.undecided.append(
            f"{other.response!r} and {other.target!r} follow each other too, as a report does."
        )
    if result.spare:
        listed = ", ".join(map(repr, result.spare[:8]))
        found.undecided.append(f"Whether {listed} hold non-targets. No swaps to them show.")
    if best.others and best.swaps < verdict.CLEAR:
        found.undecided.append(
            "Few swaps show, and only they can bear out the non-targets, their signs and their "
            "zero. Check those against the code of your experiment."
        )
    first = best.response if table.has(best.response) else best.response.split(",")[0]
    if whole.has(first) and not options.get("merge") and not result.reports:
        _guess_rows(found, whole, first)


def _guess_rows(found: Proposal, table: Table, response: str) -> None:
    """Screens without a response, and practice."""
    where: list[str] = []
    column = np.array([cell[:40] for cell in table.cells(response, "")])
    answered = np.isin(column, [cell for cell in set(column) if number(cell) is not None])
    words = set(column[~answered & table.filled(response)])
    screens = answered.mean() < 0.8 or bool(words)
    for index, name in enumerate(table.header):
        if len({row[index] for row in table.rows[:500]}) > 20:
            continue
        cells = np.array([row[index][:100] for row in table.rows])
        values = sorted(set(cells[answered]))
        if not name or name == response or len(values) > 10:
            continue
        if (
            screens
            and len(values) == 1
            and values[0]
            and (cells == values[0])[~answered].mean() < 0.3
        ):
            where.append(f"{name}={values[0]}")
            screens, words = False, words & set(column[cells == values[0]])
        elif len(values) > 1:
            flagged = ["1", "true", "yes"] if "practi" in plain(name) else []
            practice = [v for v in values if PRACTICE.fullmatch(v.lower()) or v.lower() in flagged]
            where += [f"{name}!={value}" for value in practice]
    if where:
        found.options["where"] = where
        found.reasons.append("Some rows look like other screens, or like practice.")
    if 0 < len(words) <= 3:
        found.options["missing"] = [f"{response}={word}" for word in sorted(words)]


def _refine(found: Proposal, table: Table) -> Table | None:
    """Read the table, take up the cure that a refusal or a code offers, and read it again."""
    for remaining in reversed(range(ROUNDS + 1)):
        try:
            found.trials, read = read_opened(table, found.options)
        except InputError as error:
            found.trials, read, told = None, None, [str(error)]
            cures = [(str(error), error.options)] if isinstance(error, MisreadError) else []
        else:
            told = json.loads(found.trials.attrs["reader_warnings"])
            findings = json.loads(found.trials.attrs["reader_findings"])
            cures = [(one["text"], one["options"]) for one in findings]
        changes = [(text, _cured(found, cure)) for text, cure in cures if cure]
        changes = [(text, options) for text, options in changes if options != found.options]
        if not changes or not remaining:
            break
        found.reasons.append(f"At first, {changes[0][0].removeprefix(f'{table.path}: ')}")
        found.options = changes[0][1]
    found.undecided += told
    return read


def _cured(found: Proposal, cure: dict[str, Any]) -> dict[str, Any]:
    options = found.options | cure
    if "missing" in cure:
        options["missing"] = list(
            dict.fromkeys([*found.options.get("missing", []), *cure["missing"]])
        )
    if "error" in cure and found.options.get("error"):
        options["response"] = found.options["error"]
    return {name: value for name, value in options.items() if value}


def _take_labels(found: Proposal, table: Table, files: int) -> None:
    """The subject and the set sizes go into the command. Conditions are the user's to choose."""
    assert found.trials is not None
    trials, options = found.trials, found.options
    sizes = trials.get("set_size", trials["report"].notnull().sum("item")).to_numpy()
    used = {
        plain(str(options.get(key)))
        for key in ("response", "error", "target", "set_size_column", "target_index")
    }
    used |= {*layouts.Convention().set_size, plain(reshaping.ORDER), plain(reshaping.DISPLAY)}
    columns = conditions.label_columns(
        table, [name for name in table.header if plain(name) in used]
    )
    name, is_named = conditions.subject_of(columns.drop(columns="file", errors="ignore"))
    if files > 1 and not is_named:
        name = "file"
    if name and options.setdefault("subject", name) == name and not is_named:
        found.undecided.append(
            f"Whether each value of {name!r} is one subject, as the command takes it."
        )
    for part in sorted({"element", "sheet"} & set(columns) - {options.get("subject")}):
        found.undecided.append(
            f"Whether the {columns.pop(part).nunique()} parts in {part!r} are blocks, which the "
            f"command pools, or subjects (--subject {part}), or conditions (--by {part})."
        )
    if len(np.unique(sizes)) > 1:
        options.setdefault("by", ["set_size"])

    subjects = (
        np.array(table.cells(options["subject"], "--subject")) if "subject" in options else None
    )
    chosen = [plain(one) for one in (options.get("subject", ""), *options.get("by", ()))]
    free = columns[[name for name in columns if plain(name) not in chosen]]
    design = pd.DataFrame(
        {name: trials[name].values if name in trials else sizes for name in options.get("by", ())},
        index=columns.index,
    )
    matter = conditions.conditions(free, trials, [sizes] if subjects is None else [sizes, subjects])
    if matter:
        listed = [name + " (its errors differ)" * differs for name, differs in matter.items()]
        found.undecided.append(f"Whether to fit conditions apart, with --by: {', '.join(listed)}.")
    for name in list(matter)[:2]:
        if len(design.assign(**{name: free[name]}).drop_duplicates()) <= MOST_CELLS:
            design[name] = free[name]
    found.cells = conditions.cell_counts(design, subjects)
    if small := int((found.cells["fewest"] < conditions.FEWEST_TRIALS).sum()):
        found.undecided.append(
            f"In {small} of the {len(found.cells)} cells, a subject has under "
            f"{conditions.FEWEST_TRIALS} trials, which say little about that subject."
        )
