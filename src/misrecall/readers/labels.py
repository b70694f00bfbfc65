"""The labels of subjects and conditions."""

import logging
import re
import unicodedata

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from misrecall.errors import InputError
from misrecall.readers.cells import MISSING, Table, number

log = logging.getLogger(__name__)

MOST_CHARACTERS = 200
MOST_LABELS = {"--subject": 5_000, "--by": 200}
MOST_GROUPS, MOST_FITS = 2_000, 50_000
MANY_GROUPS, MANY_FITS = 30, 200
BLANK_GLYPHS = re.compile("[\u034f\u3164\ufe00-\ufe0f]")  # invisible, though not classed so
THOUSANDS = re.compile(r"[-−+]?[1-9]\d{0,2}([.,]\d{3})+")


def visible(label: str) -> str:
    """One form for labels that look the same: composed accents, single spaces, nothing hidden."""
    spaced = re.sub(r"\s", " ", BLANK_GLYPHS.sub("", label))
    shown = "".join(own for own in spaced if unicodedata.category(own) not in ("Cf", "Cc"))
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
    if sets := [" and ".join(map(repr, own)) for own in alike.values() if len(own) > 1]:
        log.warning(
            "%s: these labels in %r differ only in case, spaces or leading zeros, and were kept "
            "apart: %s. If they mean the same, spell them alike.",
            *(table.path, name, "; ".join(sets[:20])),
        )
    return np.array([forms[cell] for cell in column])


def read_predictor(table: Table, name: str) -> NDArray[np.str_]:
    """As `read`, for a column that may hold numbers. A missing one would make it a factor."""
    if not table.has(name):
        listed = ", ".join(repr(own[:40]) for own in table.header[:40])
        raise InputError(
            f"{table.path} has no column {name!r}. Its columns are {listed}. Correct the name in "
            "--formula, --trial-number or --block."
        )
    found = read(table, name, "a formula or --serial")
    labels, which = np.unique(found, return_inverse=True)
    # "none" is as likely to be a condition as a gap.
    marks = {mark.lower() for mark in table.marks(name)} | (MISSING - {"none"})
    for label in (own for own in labels if own.lower() in marks):
        raise InputError(
            f"{table.place(int((found == label).argmax()), name)}: {str(label)!r} marks a missing "
            f"value. Fill it in, or leave out such rows with --where '{name}!={label}'."
        )
    refuse_thousands(table, name, found)
    if None not in map(number, labels):
        return np.array([own.replace("−", "-").replace(",", ".") for own in labels])[which]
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
    marked = [str(own) for own in labels if re.search("[.,]", own)]
    if len(labels) < 3 or not marked or not all(map(THOUSANDS.fullmatch, marked)):
        return ""
    # Three decimals after a point are common. Beside a number such as 750, they are suspect.
    is_mixed = any(abs(number(own) or 0) >= 10 for own in set(labels) - set(marked))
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
