"""Where a table's items stood, as angles on a ring."""

import logging
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from misrecall import circular
from misrecall.errors import InputError
from misrecall.readers import angles
from misrecall.readers.cells import Table, missing_column, plain
from misrecall.readers.declared import LocationUnit
from misrecall.readers.layouts import Convention, matching
from misrecall.trials import Array

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Locations:
    """The user's declaration. Without a `target`, the `others` are distances from the target."""

    target: str | None = None
    others: str | None = None
    unit: LocationUnit | None = None
    slots: int | None = None


SLOTS = Locations("target_slot", "non_target_*_slot", "slots")  # used without being asked for
SAME_PLACE = 0.01  # slots or radians


def read_locations(
    table: Table, given: Locations, convention: Convention, present: NDArray[np.bool_]
) -> Array | None:
    """(row, item) radians, where items are `present`. None if the table has no locations."""
    if given.target or given.others:
        return _read(table, given, present)
    if table.has("target_slot"):
        found = SLOTS
    elif convention.distances and matching(table, convention.distances, "", []):
        found = Locations(None, convention.distances, "radians")
    else:
        if any(word in plain(name) for name in table.header for word in ("location", "_pos")):
            log.info("%s: to use its locations, give --non-target-locations.", table.path)
        return None
    try:
        return _read(
            table, replace(found, unit=given.unit or found.unit, slots=given.slots), present
        )
    except InputError as error:  # the user did not ask for them, and most fits need none
        log.warning("The locations were left out. %s", error)
        return None


def read_pointed(
    table: Table, given: Locations, column: str, present: NDArray[np.bool_]
) -> NDArray[np.int_]:
    """The item at each row's cued location, counted among those `present`. -1 if none is cued."""
    if not (given.target or given.others) and table.has("target_slot"):
        given = SLOTS
    if not given.target:
        raise InputError(
            f"--cued-location needs the items' own locations in {table.path}. Give "
            "--target-location and --non-target-locations."
        )
    places, cued = _as_written(table, given, present)[1], table.numbers(column, "--cued-location")
    apart = places - cued[:, None]
    if given.unit != "slots":
        apart = circular.wrap(np.radians(apart) if given.unit == "degrees" else apart)
    hit = np.abs(apart) < SAME_PLACE
    stray = np.isfinite(cued) & ~hit.any(1)
    codes = np.unique(cued[stray])
    if len(codes) == 1 and not np.nanmin(places) <= codes[0] <= np.nanmax(places):
        log.info("%s: %g in %r is no location, so it means no cue.", table.path, codes[0], column)
    elif stray.any():
        row = int(stray.argmax())
        raise InputError(
            f"{table.place(row, column)}: the cue points at {cued[row]:g}, where no item is, and "
            f"{stray.sum()} rows are like that. If it means no cue, add --missing "
            f"'{column}={cued[row]:g}'. Otherwise check the locations, or leave the rows out."
        )
    rank = np.take_along_axis(present.cumsum(1) - 1, hit.argmax(1)[:, None], 1)[:, 0]
    return np.where(hit.any(1), rank, -1)


def _as_written(
    table: Table, given: Locations, present: NDArray[np.bool_]
) -> tuple[list[str], Array]:
    """The columns, and their (row, item) numbers."""
    option, wanted = "--non-target-locations", present.shape[1] - 1
    others = matching(table, given.others, option, [given.target or ""]) if given.others else []
    if wanted and given.others and not others:
        raise missing_column(table.path, table.header, given.others, option)
    if len(others) != wanted:
        raise InputError(
            f"{table.path} has {wanted} columns of non-targets, and {len(others)} of their "
            f"locations. Name one for each with {option}."
        )
    names = [given.target or "", *others]
    values = np.where(present, 0.0, np.nan)
    for item, name in enumerate(names):
        if name:
            values[:, item] = table.numbers(
                name, option if item else "--target-location", ~present[:, item]
            )
    for row, item in np.argwhere(present & np.isnan(values))[:1]:
        raise InputError(f"{table.place(row, names[item])}: this item has no location. Fill it in.")
    return names, values


def _read(table: Table, given: Locations, present: NDArray[np.bool_]) -> Array:
    if given.unit not in ("degrees", "radians", "slots"):
        raise InputError(
            f"The locations in {table.path} need a unit: --location-unit degrees, radians or slots."
        )
    names, values = _as_written(table, given, present)
    if given.unit == "slots":
        values = _from_slots(table, values, given)
    elif np.nanmax(np.abs(values)) > 0:
        try:
            values = angles.Scale(given.unit, 360).to_circle(table, names, values)
        except InputError as error:
            raise InputError(str(error).replace("--unit", "--location-unit")) from None
    apart = np.abs(circular.wrap(values[:, 1:] - values[:, :1]))
    if np.isfinite(apart).any() and np.nanmax(apart) < np.pi / 8:
        raise InputError(
            f"{table.path}: every item lies within {np.degrees(np.nanmax(apart)):.0f}° of its "
            "target. If the locations are evenly spaced labels, use --location-unit slots."
        )
    return circular.wrap(values)


def _from_slots(table: Table, values: Array, given: Locations) -> Array:
    """Slots are evenly spaced round a ring, and may be labelled by any evenly spaced numbers."""
    distinct = np.unique(values[np.isfinite(values)].round(6))
    if given.target is None and given.slots is None:
        raise InputError(f"{table.path}: distances in slots need their number. Give --slots.")
    whole = np.allclose(distinct, distinct.round()) or len(distinct) < 2
    steps = values if whole else (values - distinct[0]) / np.diff(distinct).min()
    if np.nanmax(np.abs(steps - steps.round())) > 0.01:
        raise InputError(
            f"{table.path}: the locations are not evenly spaced slots. Correct --location-unit."
        )
    seen = round(np.nanmax(steps) - np.nanmin(steps)) + 1
    slots = given.slots or seen
    if (seen if given.target else np.nanmax(np.abs(steps))) > slots:
        raise InputError(f"{table.path} has locations beyond {slots} slots. Correct --slots.")
    if given.slots is None:
        log.info("%s: locations are taken as a ring of %d slots (see --slots).", table.path, slots)
    return steps.round() * 2 * np.pi / slots
