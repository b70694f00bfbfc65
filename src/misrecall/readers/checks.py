"""Holds a reading of a table against its data. It warns, and never changes the reading."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from misrecall import circular
from misrecall.console import quoted
from misrecall.errors import InputError
from misrecall.readers import reshaping
from misrecall.readers.angles import ENOUGH_TO_JUDGE, Scale, pattern_for
from misrecall.readers.cells import Table, plain
from misrecall.readers.readings import Reading, fit_bias
from misrecall.readers.search import verdict
from misrecall.readers.search.candidates import SET_SIZE, Candidate, is_named
from misrecall.readers.search.evidence import Recall
from misrecall.readers.search.numbers import CIRCLE, Numbers, codes, sampled
from misrecall.trials import Array

log = logging.getLogger(__name__)

FAR_BETTER = 8.0  # log units, or a likelihood ratio of 3,000
MOST_FOR_BIAS = 4_000  # trials, evenly spread, which bounds the time


@dataclass(frozen=True)
class Finding:
    """A warning, and the options of `read_table` that would cure it, if any would."""

    text: str
    options: dict[str, Any] = field(default_factory=dict)


def check(
    table: Table,
    declared: Candidate,
    raw: Array,
    scale: Scale,
    subjects: NDArray[np.str_] | None,
    with_non_targets: bool,
) -> list[Finding]:
    """`raw` is in radians: the declared response, the target, then the non-targets."""
    reading = declared.reading
    errors = circular.wrap(reading.errors(raw))
    found = [*_codes(table, declared, raw, errors[:, 0])]
    if unsigned := _unsigned(raw, reading):
        found += unsigned
    elif len(raw) >= ENOUGH_TO_JUDGE:
        found += _rival(table, declared, raw, with_non_targets) or _odd_non_targets(raw, reading)
    if not found:  # a wrong reading shifts the errors too
        found += _bias(errors[:: -(-len(raw) // MOST_FOR_BIAS)], scale)
    return found + _guessers(errors[:, 0], subjects) + _repeats(table, raw, errors[:, 0])


def _codes(table: Table, declared: Candidate, raw: Array, error: Array) -> Iterator[Finding]:
    for names, angles in [
        ([declared.response], raw[:, 0]),
        ([declared.target or ""], raw[:, 1]),
        (list(declared.others), raw[:, 2:]),
    ]:
        values = (angles * declared.turn / CIRCLE).round(9)
        for code in codes(values.ravel()) if names and table.has(names[0]) else ():
            is_inside = np.nanmin(values[values != code]) < code < np.nanmax(values[values != code])
            if names == [declared.response] and not declared.reading.error:
                # A favourite or a frequent colour is reported when it is near the target.
                if code >= 0 and np.cos(error[values == code]).mean() > np.cos(error).mean() / 2:
                    continue
            elif names != [declared.response] and (
                is_inside or code == 0
            ):  # a design may favour one
                continue
            mark = f"{pattern_for(table, names)}={code:.6g}"
            yield Finding(
                f"{(values == code).sum()} values in {', '.join(names)} are exactly {code:.6g}, "
                f"which looks like a code and not an angle. If so, use --missing={code:.6g}, or "
                f"--missing {quoted(mark)} for that column alone.",
                {"missing": [mark]},
            )


def _rival(table: Table, declared: Candidate, raw: Array, with_non_targets: bool) -> list[Finding]:
    """From the search that `inspect` makes."""
    numbers, rows = Numbers.of(table), sampled(table)
    spelled = {plain(name): name for name in table.header}

    def named(name: str | None) -> str:
        return spelled.get(plain(name), name) if name else ""

    # The declared columns are taken as they were read, with their clicks, filler and zero.
    names = [named(name) for name in (declared.response, declared.target, *declared.others)]
    for name, angles in zip(names, raw[rows].T, strict=True):
        if not name or np.isnan(angles).all():
            continue
        if table.has(name):
            numbers.values[name] = (angles * declared.turn / CIRCLE).round(9)
        else:
            numbers.clicks.setdefault(name, "")
            numbers.values[name] = angles / (2 if declared.turn in (180, np.pi) else 1)
    others = tuple(name for name in names[2:] if name in numbers.values)
    declared = replace(
        declared,
        response=names[0],
        target=names[1] or None,
        others=others,
        sized=named(declared.sized),
    )
    if declared.sized not in numbers.values or not with_non_targets:
        declared = replace(declared, sized=None)
    if (found := verdict.rival(numbers, declared, with_non_targets)) is None:
        return []
    rival, gain = found
    text = f"another reading fits {gain:.0f} log units better: {rival.describe()}."
    if rival.reading.stretch != 1:
        half = "The non-targets fill half of the circle, and the targets all of it."
        return [Finding(f"{text} {half} Save all angles on one scale.")]
    before, after, flags = declared.options(numbers), rival.options(numbers), []
    changes = {key: after.get(key) for key in before | after if before.get(key) != after.get(key)}
    changes.pop("centre", None)
    for key, value in changes.items():
        changes[key] = value = pattern_for(table, value) if isinstance(value, list) else value
        flag = f"--{key.replace('_', '-')}"
        if value is None:
            flags.append(f"leave out {flag}")
        else:
            flags.append(f"use {flag}" + f" {quoted(str(value))}" * (value is not True))
    if changes.get("relative_non_targets", True) is None and declared.reading.error:
        flags.append("use --error in place of any --response with --relative")
    cure = ", ".join(flags) or "check the columns"
    return [Finding(f"{text} {cure[0].upper()}{cure[1:]}, if that is right.", changes)]


def _repeats(table: Table, raw: Array, error: Array) -> list[Finding]:
    """Trials that are there twice, singly or as a run, and far more often than by chance."""
    stimuli = (
        pd.DataFrame(np.nan_to_num(raw[:, 1:], nan=9))
        .groupby(list(range(raw.shape[1] - 1)))
        .ngroup()
    )
    answers = np.unique(raw[:, 0].round(6), return_inverse=True)[1]
    trial = stimuli * (len(raw) + 1) + answers
    # By chance, the same display gets the next response along about as often as the very same.
    counts = trial.value_counts()
    by_chance = np.minimum(counts, counts.reindex(counts.index + 1, fill_value=0).to_numpy()).sum()
    errors = pd.factorize(error.round(6))[0]
    by_chance = max(
        by_chance, (stimuli * len(raw) + np.roll(errors, len(raw) // 3)).duplicated().sum()
    )
    repeated = trial.duplicated()
    if repeated.sum() < max(5, len(raw) / 200, 3 * by_chance + 3 * by_chance**0.5 + 3):
        # Where single trials often agree by chance, a long run of them still does not.
        agree = (trial.value_counts(normalize=True) ** 2).sum()
        if agree > 0.2 or not repeated.any():
            return []
        length = max(int(np.log(1e-6 / len(raw) ** 2) / np.log(agree)) + 1, 5)
        runs = pd.concat([trial.shift(-n) for n in range(length)], axis=1)
        starts = (
            runs.duplicated()
            & runs.notna().all(axis=1)
            & (runs.nunique(axis=1) > 2 if runs.duplicated().any() else False)
        )
        repeated = starts.rolling(length, min_periods=1).max().astype(bool)
        if not repeated.any():
            return []
    again = int(repeated.to_numpy().argmax())
    first = int((trial == trial[again]).to_numpy().argmax())
    places = [
        table.place(row, "").rpartition(", column")[0].removeprefix(f"{table.path}, ")
        for row in (again, first)
    ]
    return [
        Finding(
            f"{repeated.sum()} of the {len(raw)} trials repeat earlier ones, in stimuli and "
            f"response: {places[0]} repeats {places[1]}. They would count twice, which makes every "
            "interval too narrow. Leave out the copies, with --sheet, --where or fewer files."
        )
    ]


def warn_of_other_names(table: Table, names: list[str]) -> None:
    """For trials that lack a value, which another column may hold."""
    if groups := [
        one for one in reshaping.alternatives(table) if {*map(plain, one)} & {*map(plain, names)}
    ]:
        flags = " ".join(f"--merge {quoted(','.join(group))}" for group in groups)
        log.warning("%s: other columns hold those trials. To join them, use %s.", table.path, flags)


def warn_of_dropped_angles(table: Table, response: str) -> None:
    """A code for absent items may be a real response too, such as an error of 0."""
    shared = [mark for mark in table.blanks if "=" not in mark]
    if not shared or not table.has(response):
        return
    try:
        values = replace(table, blanks=()).numbers(response, "")
    except InputError:  # a code in words is no angle
        return
    codes = values[np.isnan(table.numbers(response, "")) & np.isfinite(values)]
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    for code in np.unique(codes):
        index = int(np.searchsorted(distinct, code))
        beside = np.delete(counts, index)[max(index - 2, 0) : index + 2]
        inside = 0 < index < len(distinct) - 1 or code == 0
        if inside and counts[index] <= 3 * beside.max(initial=0):
            log.warning(
                "%s: --missing dropped %d responses of %g, which look like real ones. To declare "
                "the code for some columns only, write it as in --missing 'non_target_*=%g'.",
                *(table.path, counts[index], code, code),
            )


def _unsigned(raw: Array, reading: Reading) -> list[Finding]:
    error = raw[:, 0]
    half = error.min() >= 0 and error.max() <= 1.001 * np.pi
    # Signed errors on a shorter wheel would crowd at the far end too.
    thins_out = (error > 0.9 * error.max()).mean() < 0.2
    if not (reading.error and half and thins_out and (error > 0).sum() >= 15):
        return []
    return [
        Finding(
            "the errors look unsigned: none is negative, and none is above half of the circle. "
            "Swaps cannot be told from those. Give signed errors, or the responses themselves "
            "with --response."
        )
    ]


def _odd_non_targets(raw: Array, reading: Reading) -> list[Finding]:
    """The search cannot place absolute non-targets without their targets, but their range shows."""
    others = raw[:, 2:][np.isfinite(raw[:, 2:])]
    is_odd = len(np.unique(others)) >= ENOUGH_TO_JUDGE and others.min() >= 0
    if not (is_odd and reading.others != "absolute" and (raw[:, 0] < 0).mean() > 0.1):
        return []
    if Recall(reading.errors(raw)[:, 0]).beyond_chance(raw, reading) > verdict.CLEAR:
        return []
    if not reading.error:
        return [
            Finding("no non-target is negative, so they may not be relative. Check that option.")
        ]
    return [
        Finding(
            "the errors are signed, but no non-target is negative. They look like absolute angles "
            "or unsigned distances, which hide all swaps. For absolute angles, use --error and "
            "--target in place of --relative or the convention."
        )
    ]


def note_an_arc(table: Table, values: Array) -> None:
    """`values` are places on the wheel. It is no fault, so it is no finding."""
    stimuli = values[:, 1:][np.isfinite(values[:, 1:])]
    seen = np.unique(stimuli.round(6))
    gap = np.diff(seen, append=seen[0] + CIRCLE).max()
    if len(values) >= 100 and len(seen) >= 20 and gap > CIRCLE / 3:
        log.warning(
            "%s: the stimuli lie on an arc of %.0f%% of the circle. Guesses are then not uniform, "
            "as the models take them to be, and can pass for swaps.",
            *(table.path, 100 * (1 - gap / CIRCLE)),
        )


def _bias(errors: Array, scale: Scale) -> list[Finding]:
    if len(errors) < ENOUGH_TO_JUDGE:
        return []
    _, plain_kappa, without = fit_bias(errors, free=False)
    bias, kappa, shifted = fit_bias(errors, free=True)
    if shifted - without < FAR_BETTER or (kappa < 1.1 * plain_kappa and abs(bias) < 0.3):
        return []
    degrees = np.degrees(bias) * (0.5 if scale.period == 180 else 1)
    return [
        Finding(
            f"the responses have a constant bias of {degrees:+.1f}° from the target, which a fit "
            f"without --bias counts as imprecision. Over all trials, κ is {kappa:.3g} with the "
            f"bias taken out, and {plain_kappa:.3g} with it left in. Check that responses and "
            "targets share a zero."
        )
    ]


def _guessers(error: Array, subjects: NDArray[np.str_] | None) -> list[Finding]:
    """No closer to the target than chance, on enough trials to have shown it."""
    names, whose = np.unique(
        np.zeros(len(error)) if subjects is None else subjects, return_inverse=True
    )
    count = np.bincount(whose)
    closeness, noise = np.bincount(whose, np.cos(error)) / count, np.sqrt(0.5 / count)
    telling = (closeness + 2.5 * noise < 0.25) | (np.median(closeness) - closeness > 3.5 * noise)
    guessing = names[(closeness < 2.5 * noise) & telling]
    if not len(guessing):
        return []
    if subjects is None:
        return [
            Finding(
                "the responses are no closer to the targets than guesses would be, so κ means "
                "nothing. Check --response, --target and --period."
            )
        ]
    listed = ", ".join(f"subject {name}" for name in guessing[:20])
    more = f" and {len(guessing) - 20} more" if len(guessing) > 20 else ""
    return [
        Finding(
            f"{listed}{more} may only guess: the responses are no closer to the targets than "
            "chance. Such a κ means nothing. To leave a "
            "subject out, use --where 'COL!=LABEL'."
        )
    ]


def overlooked_set_sizes(table: Table, sizes: NDArray[np.int64]) -> list[Finding]:
    """A column that seems to count the items, and counts fewer than were read."""
    for name in table.header:
        if not is_named(name, SET_SIZE):
            continue
        try:
            counts = table.numbers(name, "")
        except InputError:
            continue
        whole = ((counts >= 1) & (counts == counts.round())).all()
        if (
            whole
            and counts.max() == sizes.max()
            and (counts <= sizes).all()
            and any(counts < sizes)
        ):
            text = (
                f"{name!r} looks like set sizes, and {(counts < sizes).sum()} trials have more "
                f"items than it says. If those are filler, use "
                f"--set-size-column {quoted(name)}."
            )
            return [Finding(text, {"set_size_column": name})]
    return []
