"""Holds a reading of a table against its data. It warns, and never changes the reading."""

import logging
import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from misrecall import circular
from misrecall.errors import InputError
from misrecall.readers.angles import ENOUGH_TO_JUDGE, Scale, pattern_for
from misrecall.readers.cells import Table, plain
from misrecall.readers.readings import Array, Reading, exchanged, fit_bias, score

log = logging.getLogger(__name__)

FAR_BETTER = 8.0  # log units, or a likelihood ratio of 3,000
MOST_SCORED, MOST_FOR_BIAS = 16_000, 4_000  # trials, evenly spread, which bounds the time
SET_SIZE = re.compile(r"n|ss|load|size|.*set_?size.*|(n|num|number|no)_?(of_)?(item|stim).*")


@dataclass(frozen=True)
class Finding:
    """A warning, and the options of `read_table` that would cure it, if any would."""

    text: str
    options: dict[str, Any] = field(default_factory=dict)


def check(
    table: Table,
    columns: list[str],
    raw: Array,
    reading: Reading,
    scale: Scale,
    subjects: NDArray[np.str_] | None,
    targetless: bool,
) -> list[Finding]:
    """`raw` holds the `columns` in radians: the response, the target, then the non-targets."""
    errors = circular.wrap(reading.errors(raw))
    found = [*_codes(table, columns, raw, errors[:, 0], reading, scale)]
    unsigned = _unsigned(raw, reading)
    found += unsigned or _empty_circle(raw, reading, scale, targetless)
    found += _mirrored(raw, reading)
    some = raw[:: -(-len(raw) // MOST_SCORED)]
    if not unsigned:
        found += _rivals(some, reading, targetless) or _odd_non_targets(some, reading, targetless)
    if not found:  # a wrong reading shifts the errors too
        found += _bias(errors[:: -(-len(raw) // MOST_FOR_BIAS)], scale)
    return found + _guessers(errors[:, 0], subjects)


def _codes(
    table: Table, columns: list[str], raw: Array, error: Array, reading: Reading, scale: Scale
) -> Iterator[Finding]:
    """A value that stands alone below zero, or a response that is far too common."""
    for names, own in [
        (columns[:1], raw[:, 0]),
        (columns[1:2], raw[:, 1]),
        (columns[2:], raw[:, 2:]),
    ]:
        values, counts = np.unique(own[np.isfinite(own)], return_counts=True)
        if len(values) < 20:
            continue
        suspects = [0] if values[0] < 0 <= values[1] and counts[0] >= 3 else []
        if names == columns[:1]:
            beside = np.max([np.roll(counts, shift) for shift in (-2, -1, 1, 2)], axis=0)
            chance = special.pdtrc(counts - 1, beside) * len(values)
            common = (chance < 1e-3) & (counts > 3 * beside) & (counts > 0.01 * len(raw))
            for index in np.flatnonzero(common).tolist():
                # A favourite or a frequent colour is reported when it is near the target.
                near = np.cos(error[own == values[index]]).mean() > np.cos(error).mean() / 2
                if index not in suspects and (reading.error or not near):
                    suspects.append(index)
        for index in suspects:
            code = f"{values[index] * scale.turn / (2 * np.pi):.6g}"
            mark = f"{pattern_for(table, names)}={code}"
            yield Finding(
                f"{counts[index]} values in {', '.join(names)} are exactly {code}, which looks "
                f"like a code and not an angle. If so, use --missing={code}, or "
                f"--missing {shlex.quote(mark)} for that column alone.",
                {"missing": [mark]},
            )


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


def _empty_circle(raw: Array, reading: Reading, scale: Scale, targetless: bool) -> list[Finding]:
    """On a shorter wheel, stimuli and responses end together. Clustered stimuli are overshot."""
    stimuli = raw[:, 2:] if targetless else raw[:, 1]
    stimuli, responses = stimuli[np.isfinite(stimuli)], raw[:, 0]
    if len(raw) < ENOUGH_TO_JUDGE or np.ptp(np.r_[stimuli, responses]) == 0:
        return []
    both = stimuli if reading.error and not targetless else np.r_[stimuli, responses]
    low, high = both.min(), both.max()
    span, slack = high - low, max(0.03, 5 / len(raw)) * (high - low)
    from_zero = 0 <= low <= slack
    if not (from_zero or abs(low + high) <= slack) or span == 0:
        return []
    span = high if from_zero else 2 * max(high, -low)
    half = 0.9 * np.pi < span <= 1.01 * np.pi
    filled = len(stimuli) > 0 and np.ptp(stimuli) > (0.8 if half else 1 - 2 * slack / span) * span
    if reading.error:
        far = np.abs(responses) > 0.4 * span
        filled = (filled or (half and not len(stimuli))) and far.sum() >= 3
        filled = filled and np.abs(responses).max() <= (1 if responses.min() >= 0 else 0.51) * span
    elif not half:
        filled = filled and ((responses < stimuli.min()) | (responses > stimuli.max())).sum() <= 8
    # A coarse wheel's last step stops short of the full circle.
    gaps = np.diff(np.unique(both.round(9)))
    if not filled or ((span + gaps.min()) / (2 * np.pi)) ** len(raw) > 1e-6 or span > 1.96 * np.pi:
        return []
    period = span / (2 * np.pi) * scale.period
    if half:
        period = scale.period / 2
    elif low == 0 and scale.unit == "degrees" and np.isclose(period, round(period)):
        period += 1  # steps that count from 0
    steps = int(np.ceil(period - 1e-6))
    kind = "For orientations" if steps == 180 else f"If the wheel has {steps} steps"
    return [
        Finding(
            f"part of the circle is empty: the angles cover {span / (2 * np.pi):.0%} of it. "
            f"{kind}, use --period {steps}.",
            {"period": steps},
        )
    ]


def _mirrored(raw: Array, reading: Reading) -> list[Finding]:
    """Responses that run round the wheel in the other direction than the targets."""
    if reading.error:
        return []
    response, target = reading.apply(raw)[:, :2].T
    same, other = (abs(np.exp(1j * (response - s * target)).mean()) for s in (1, -1))
    if len(raw) * (other**2 - same**2) < 2 * FAR_BETTER or other < 2 * same:
        return []
    flip = not reading.flip_response
    return [
        Finding(
            "the responses run round the wheel against the targets, as clicks do when y points "
            f"down. {'Use' if flip else 'Leave out'} --flip-response.",
            {"flip_response": flip},
        )
    ]


def _rivals(raw: Array, reading: Reading, targetless: bool) -> list[Finding]:
    """Swaps show only under the right reading of the non-targets."""
    if not np.isfinite(raw[:, 2:]).any():
        return []
    declared, control = score(reading.errors(raw)), reading.shuffled(raw)
    unpaired = np.hstack([raw[:, :2], exchanged(raw[:, 2:])])
    scores, evidence = {}, {}
    for rival in reading.rivals(targetless):
        scores[rival] = own = score(rival.errors(raw))
        if own - declared > FAR_BETTER:
            # Items that merely cluster would gain as much with another trial's non-targets.
            controls = [declared, score(rival.errors(control)), score(rival.errors(unpaired))]
            if own - max(controls) > (own - declared) / 2:
                evidence[rival] = own - max(controls)
    most = max(evidence.values(), default=0)
    if most <= FAR_BETTER:
        return []
    best = next(rival for rival, own in evidence.items() if own > most - 2)
    gain = scores[best] - declared
    meaning, cure, options = _change(reading, best)
    text = f"swaps show only if {meaning}, which fits {gain:.0f} log units better. {cure}."
    return [Finding(text, options)]


def _change(old: Reading, new: Reading) -> tuple[str, str, dict[str, Any]]:
    """In words, as a cure, and as options."""
    if new.stretch != 1:
        verb = "doubled" if new.stretch > 1 else "halved"
        half = "half of the circle, and the targets all of it"
        seen = f"They fill {half}. " if new.stretch > 1 else ""
        return f"the non-targets are {verb}", f"{seen}Save all angles on one scale", {}
    meanings, cures = [], []
    options: dict[str, Any] = {}
    if new.others != old.others:
        meaning, cure = {
            "absolute": ("are absolute angles", "use --error in place of --relative"),
            "from_target": ("are angles from the target", "use --relative-non-targets"),
            "errors": ("hold response − non-target", "use --non-target-errors"),
        }[new.others]
        if old.others == "errors":
            cures.append("leave out --non-target-errors")
        elif not old.error and old.others == "from_target":
            cures.append("leave out --relative-non-targets")
        if new.others != "absolute" or old.error:
            cures.append(cure)
        meanings.append(f"the non-targets {meaning}")
        options["non_target_errors"] = new.others == "errors"
        options["relative_non_targets"] = new.others == "from_target"
    for name, what, before, after in [
        ("flip_response", "errors", old.flip_response, new.flip_response),
        ("flip_non_targets", "non-targets", old.flip_others, new.flip_others),
    ]:
        if before != after:
            meanings.append(f"the {what} have the opposite sign")
            cures.append(f"{'use' if after else 'leave out'} --{name.replace('_', '-')}")
            options[name] = after
    return " and ".join(meanings), ", and ".join(cures).capitalize(), options


def _odd_non_targets(raw: Array, reading: Reading, targetless: bool) -> list[Finding]:
    """Ranges that speak against the reading, unless swaps bear it out."""
    others = raw[:, 2:][np.isfinite(raw[:, 2:])]
    if len(np.unique(others)) < ENOUGH_TO_JUDGE:
        return []
    if reading.others != "absolute" and others.min() >= 0 and (raw[:, 0] < 0).mean() > 0.1:
        text = (
            "the errors are signed, but no non-target is negative. They look like absolute angles "
            "or unsigned distances, which hide all swaps. For absolute angles, use --error and "
            "--target in place of --relative or the convention."
        )
        if not reading.error:
            text = "no non-target is negative, so they may not be relative. Check that option."
    elif (
        not targetless and 0.9 < np.ptp(others) / np.pi <= 1.01 and np.ptp(raw[:, 1]) > 1.5 * np.pi
    ):
        if reading.others != "absolute":
            return []
        text = (
            "the non-targets fill half of the circle, and the targets all of it. Save all angles "
            "on one scale."
        )
    else:
        return []
    swaps = score(reading.errors(raw)) - score(reading.errors(reading.shuffled(raw)))
    return [] if swaps > FAR_BETTER else [Finding(text)]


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
            "chance. Such a κ means nothing, and distorts the mean over subjects. To leave a "
            "subject out, use --where 'COL!=LABEL'."
        )
    ]


def overlooked_set_sizes(table: Table, sizes: NDArray[np.int64]) -> list[Finding]:
    """A column that seems to count the items, and counts fewer than were read."""
    for name in table.header:
        if not SET_SIZE.fullmatch(plain(name).rpartition(".")[2]):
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
                f"--set-size-column {shlex.quote(name)}."
            )
            return [Finding(text, {"set_size_column": name})]
    return []
