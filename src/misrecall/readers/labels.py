"""The labels of subjects and conditions."""

import difflib
import logging
import re
import unicodedata

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from misrecall.errors import InputError
from misrecall.readers.cells import MISSING, Table, number, plain

log = logging.getLogger(__name__)

MOST_CHARACTERS = 200
MOST_LABELS = {"--subject": 5_000, "--by": 200}
MOST_GROUPS, MOST_FITS = 2_000, 50_000
MANY_GROUPS, MANY_FITS = 30, 200
BLANK_GLYPHS = re.compile("[\u034f\u3164\ufe00-\ufe0f]")  # invisible, though not classed so
SUBJECT = re.compile(r"(id|pid|sid|observer|(sub|subj|subject|participant)_?(id|nr|num|number)?)")
HANDFUL, USUAL_SHARE = 10, 0.2  # a subject with fewer trials than both is probably a slip
THOUSANDS = re.compile(r"[-−+]?[1-9]\d{0,2}([.,]\d{3})+")


def visible(label: str) -> str:
    """One form for labels that look the same: composed accents, single spaces, nothing hidden."""
    spaced = re.sub(r"\s", " ", BLANK_GLYPHS.sub("", label))
    shown = "".join(label for label in spaced if unicodedata.category(label) not in ("Cf", "Cc"))
    return unicodedata.normalize("NFC", " ".join(shown.split()))


def read(table: Table, name: str, option: str) -> NDArray[np.str_]:
    """Invisible differences are merged. Labels that are merely alike are kept apart, and named."""
    column = table.cells(name, option)
    forms = {}
    for cell in dict.fromkeys(column):
        if len(cell) > MOST_CHARACTERS:
            raise InputError(
                f"{table.place(column.index(cell), name)}: the label has {len(cell):,} "
                f"characters, and the limit is {MOST_CHARACTERS}. Shorten it."
            )
        forms[cell] = re.sub(r"^(-?\d+)\.0$", r"\1", visible(cell))
        if not forms[cell]:
            raise InputError(
                f"{table.place(column.index(cell), name)}: the cell is blank, and {option} needs a "
                "label on every trial. Fill it in, or remove the row."
            )
    distinct = dict.fromkeys(forms.values())
    if len(distinct) < len(forms):
        log.info("%s: labels in %r that differ only invisibly were merged.", table.path, name)
    alike: dict[str, list[str]] = {}
    for label in distinct:
        bare = unicodedata.normalize("NFKC", label).casefold().replace(" ", "")
        alike.setdefault(re.sub(r"(?<![\d.])0+(?=\d)", "", bare), []).append(label)
    if sets := [
        " and ".join(map(repr, spellings)) for spellings in alike.values() if len(spellings) > 1
    ]:
        log.warning(
            "%s: these labels in %r differ only in case, spaces or leading zeros, and were kept "
            "apart: %s. If they mean the same, spell them alike.",
            *(table.path, name, "; ".join(sets[:20])),
        )
    return np.array([forms[cell] for cell in column])


def read_subjects(table: Table, name: str) -> NDArray[np.str_]:
    """As `read`. A slip here makes a subject of its own, who can move the whole group's result."""
    found = read(table, name, "--subject")
    check_count(table, name, "--subject", found)
    counts = pd.Series(found).value_counts(sort=False)

    def place(label: str) -> str:
        return table.place(int((found == label).argmax()), name)

    gaps = [label for label in counts.index if label.lower() in MISSING]
    named = counts.index.drop(gaps)
    for label in gaps:
        text = f"{place(label)}: {label!r} marks a missing subject"
        cure = f"Fill it in, or leave out such rows with --where '{name}!={label}'."
        if len(named) and not any(other.isalpha() for other in named):
            raise InputError(f"{text}. {cure}")
        log.warning("%s, unless it is someone's initials, as it was taken to be. %s", text, cure)

    alike = named.groupby(named.str.replace(r"^[^\w-]+|[\W_]+$", "", regex=True))
    if sets := [" and ".join(map(repr, same)) for same in alike.values() if len(same) > 1]:
        log.warning(
            "%s: these subjects in %r differ only by a stray character, and were kept apart: %s. "
            "If they are one, spell them alike.",
            *(table.path, name, "; ".join(sets[:20])),
        )
    usual = pd.Series(found).map(counts).median()  # by trials, so that many slips do not hide
    rare = counts[(counts < HANDFUL) & (counts < USUAL_SHARE * usual)]
    for label, count in rare[:20].items():
        near = difflib.get_close_matches(label, counts.index.drop(rare.index), 1)
        log.warning(
            "%s: the subject %r has only %d of the trials, where most have about %d, and can move "
            "the group's estimates. Correct it%s, or leave it out with --where '%s!=%s'.",
            *(place(label), label, count, usual),
            *(f" (to {near[0]!r}?)" if near else "", name, label),
        )
    return found


def read_conditions(table: Table, name: str, option: str) -> NDArray[np.str_]:
    """As `read`, with one spelling for each decimal number: its most frequent."""
    found = read(table, name, option)
    spellings: dict[float, list[str]] = {}
    for label in pd.Series(found).value_counts().index:
        if "," not in label and (value := number(label)) is not None:
            spellings.setdefault(value, []).append(label)
    for first, *rest in spellings.values():
        # 1 and 01 may well be two blocks, but 1 and 1.00 are one number.
        if same := [label for label in rest if "." in first + label]:
            log.warning(
                "%s: in %r, %s was read as %r, the same number. To keep them apart, add a letter.",
                *(table.path, name, " and ".join(map(repr, same)), first),
            )
            found = np.where(np.isin(found, same), first, found)
    return found


def warn_of_unused_subjects(table: Table, used: list[str]) -> None:
    """For formulas without --subject. Trials of one person are not independent."""
    named = {plain(name) for name in used}
    for name in table.header:
        if plain(name) in named or not SUBJECT.fullmatch(plain(name)):
            continue
        if 1 < (count := len(set(table.cells(name, "")))) < len(table.rows):
            log.warning(
                "%s: the column %r seems to hold %d subjects, and the fit ignores it. An effect "
                "may then only be a difference between people. Add --subject %s, or (1 | %s).",
                *(table.path, name, count, name, name),
            )


def read_predictor(table: Table, name: str, is_subject: bool = False) -> NDArray[np.str_]:
    """As `read`, for a column that may hold numbers. A missing one would make it a factor."""
    if not table.has(name):
        listed = ", ".join(repr(column[:40]) for column in table.header[:40])
        raise InputError(
            f"{table.path} has no column {name!r}. Its columns are {listed}. Correct the name in "
            "--formula, --trial-number, --block, --delay or --position."
        )
    is_subject = is_subject or bool(SUBJECT.fullmatch(plain(name)))  # 1.1 and 1.10 are two people
    found = (read if is_subject else read_conditions)(table, name, "a formula or --serial")
    labels, which = np.unique(found, return_inverse=True)
    # "none" is as likely to be a condition as a gap.
    marks = {mark.lower() for mark in table.marks(name)} | (MISSING - {"none"})
    for label in (label for label in labels if label.lower() in marks):
        raise InputError(
            f"{table.place(int((found == label).argmax()), name)}: {str(label)!r} marks a missing "
            f"value. Fill it in, or leave out such rows with --where '{name}!={label}'."
        )
    refuse_thousands(table, name, found)
    if None not in map(number, labels):
        return np.array([label.replace("−", "-").replace(",", ".") for label in labels])[which]
    return found


def refuse_thousands(table: Table, name: str, cells: NDArray[np.str_]) -> None:
    if unclear := _like_thousands(np.unique(cells)):
        raise InputError(
            f"{table.place(int((cells == unclear).argmax()), name)}: in {unclear!r}, the mark "
            "could separate thousands or decimals. Save the column without separators of "
            "thousands, or with other than three decimals."
        )


def _like_thousands(labels: NDArray[np.str_]) -> str:
    """One such as 1,500, unless another shows the mark to be decimal. Two values need no scale."""
    marked = [str(label) for label in labels if re.search("[.,]", label)]
    if len(labels) < 3 or not marked or not all(map(THOUSANDS.fullmatch, marked)):
        return ""
    # Three decimals after a point are common. Beside a number such as 750, they are suspect.
    is_mixed = any(abs(number(label) or 0) >= 10 for label in set(labels) - set(marked))
    return marked[0] if is_mixed or "," in marked[0] else ""


def check_count(table: Table, name: str, option: str, labels: NDArray) -> None:
    """A trial number in place of a label would start a fit for each trial."""
    count, most = len(np.unique(labels)), MOST_LABELS[option]
    if count > most or (count > 30 and len(labels) < 3 * count):
        raise InputError(
            f"{table.path}: {option} {name} has {count:,} values in {len(labels):,} trials. The "
            f"limit is {most:,} values, and beyond 30 they need 3 trials each. Check that it is "
            "the right column, and not a trial number or a measurement."
        )


def check_groups(table: Table, by: list[NDArray], subjects: NDArray) -> None:
    cells = pd.DataFrame(dict(enumerate([subjects, *by]))).drop_duplicates()
    groups = len(cells.iloc[:, 1:].drop_duplicates()) if by else 1
    if groups > MOST_GROUPS or len(cells) > MOST_FITS:
        raise InputError(
            f"{table.path}: --by makes {groups:,} groups, and {len(cells):,} with the subjects. "
            f"The limits are {MOST_GROUPS:,} and {MOST_FITS:,}. Use fewer columns."
        )
    if len(cells) > MANY_FITS or groups > MANY_GROUPS:
        log.info("%s has %d sets of trials to fit, which takes a while.", table.path, len(cells))
