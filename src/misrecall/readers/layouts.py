"""What a table's columns mean: the user's declaration, and the conventions of other tools."""

import logging
import re
from dataclasses import dataclass

from misrecall.errors import InputError
from misrecall.readers.cells import MOST_ITEMS, Table, matches, missing_column, plain
from misrecall.readers.declared import Unit

log = logging.getLogger(__name__)

NON_TARGETS = "non_target_*"
OTHER_ITEM = re.compile(
    r"non_?tar|distract|(^|_)(nt|lure|foil)s?(_[a-z]+)?_?\d"
)  # names that labs give to non-targets


@dataclass(frozen=True)
class Convention:
    """Defaults for the options. Of several names or patterns, the first that is there counts."""

    unit: Unit | None = None
    relative: bool = False
    response: tuple[str, ...] = ("response",)
    non_targets: tuple[str, ...] = (NON_TARGETS, "non_targets_[0-9]*")
    set_size: tuple[str, ...] = ("set_size", "setsize", "set.size")
    distances: str | None = None


CONVENTIONS: dict[str | None, Convention] = {
    None: Convention(),
    "mixtur": Convention("degrees"),
    "bmm": Convention(
        "radians",
        relative=True,
        response=("dev_rad", "error", "response_error", "y", "response"),
        non_targets=("col_nt*", "nt*_loc", NON_TARGETS),
        distances="dist_nt*",
    ),
    "memtoolbox": Convention(
        "degrees",
        relative=True,
        response=("errors",),
        non_targets=("distractors*",),
        set_size=("n", "set_size"),
    ),
}


def convention_named(name: str | None) -> Convention:
    key = name.lower() if name else None
    if key not in CONVENTIONS:
        raise InputError(f"Unknown convention {name!r}. Use mixtur, bmm or memtoolbox.")
    return CONVENTIONS[key]


def first_present(table: Table, names: tuple[str, ...]) -> str | None:
    return next((name for name in names if table.has(name)), None)


def non_target_columns(
    table: Table, given: str | None, convention: Convention, taken: list[str], optional: bool
) -> list[str]:
    """None at all is accepted only if no column looks like one, or if they are `optional`."""
    for pattern in [given] if given else convention.non_targets:
        if found := matching(table, pattern, "--non-targets", taken):
            log.info("%s: the non-targets are %s.", table.path, ", ".join(found))
            return found
    others = [name for name in table.header if name not in taken]
    overlooked = not optional and any(OTHER_ITEM.search(plain(name)) for name in others)
    if given not in (None, NON_TARGETS) or overlooked:
        wanted = given or convention.non_targets[0]
        raise missing_column(table.path, table.header, wanted, "--non-targets")
    return []


def matching(table: Table, pattern: str, option: str, taken: list[str]) -> list[str]:
    """The columns of a list with commas, or those that match a pattern, by their numbers."""
    if "," in pattern and not table.has(pattern):
        listed = [name.strip() for name in pattern.split(",")]
        for name in listed:
            if not table.has(name):
                raise missing_column(table.path, table.header, name, option)
        return listed
    free = [name for name in table.header if plain(name) not in map(plain, taken)]
    found = [name for name in free if matches(name, pattern)]
    # A matrix or a list `m` has become the columns m_1, m_2, ….
    found = found or [name for name in free if matches(name, f"{pattern}_[0-9]*")]
    # non_target_* also matches non_target_1_slot, and nontarget_* nontarget_pos_1: no colours.
    family = {name: re.sub(r"\d+", "#", plain(name)) for name in found}
    kinds = set(family.values())
    if any("#" in kind for kind in kinds) and len(kinds) > 1:
        shortest = min(kinds, key=len)
        if not all(set(shortest.split("_")) <= set(kind.split("_")) for kind in kinds):
            raise InputError(
                f"{table.path}: {pattern!r} matches more than one kind of column "
                f"({', '.join(sorted(kinds))}). Narrow it with {option}."
            )
        found = [name for name in found if family[name] == shortest]
    if len(found) > MOST_ITEMS:
        raise InputError(
            f"{table.path}: {pattern!r} matches {len(found):,} columns, and the limit is "
            f"{MOST_ITEMS} items on a trial. Narrow it with {option}."
        )
    return sorted(found, key=lambda name: [int(number) for number in re.findall(r"\d+", name)])
