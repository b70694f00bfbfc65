"""Holds a table's angles to what the user declared. Units are never guessed."""

import logging
import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from misrecall.console import quoted
from misrecall.errors import InputError
from misrecall.readers.cells import MisreadError, Table, matches, number

log = logging.getLogger(__name__)

ENOUGH_TO_JUDGE = 30  # trials
UNWRAPPED = 1.5  # periods: a response can run half a turn past the end of the scale


@dataclass(frozen=True)
class Scale:
    """The declared unit, and the period of the feature in degrees, or in steps of its wheel."""

    unit: Literal["degrees", "radians"] | None
    period: int

    def __post_init__(self) -> None:
        if self.unit is None:
            raise InputError(
                "Units are never guessed: give --unit degrees or --unit radians, or a --convention."
            )
        if self.unit not in ("degrees", "radians"):
            raise InputError(f"The unit must be 'degrees' or 'radians', not {self.unit!r}.")
        if not (isinstance(self.period, int | float | np.integer) and 2 <= self.period <= 100_000):
            raise InputError(
                f"The period must be from 2 to 100,000 degrees or steps, not {self.period!r}."
            )

    @property
    def turn(self) -> float:
        """One period, in the declared unit."""
        return self.period if self.unit == "degrees" else np.radians(self.period)

    def to_circle(
        self, table: Table, names: list[str], values: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """(row, column) angles as radians on the full circle, unless they contradict the scale."""
        size = np.nan_to_num(np.abs(values))
        if size.max() > UNWRAPPED * self.turn:
            row, column = np.argwhere(size > UNWRAPPED * self.turn)[0]
            value = values[row, column]
            beyond = np.unique(values[size > 1.001 * self.turn])
            raise MisreadError(
                f"{table.place(row, names[column])}: {value:g} is too large for "
                f"{self.unit} with a period of {self.period}°. {self._cure(size.max())}",
                **({"missing": [f"{value:g}"]} if len(beyond) <= 2 else {}),
            )
        if size.max() > 1.001 * self.turn:
            row, column = np.unravel_index(size.argmax(), size.shape)
            log.warning(
                "%s: %g lies beyond one period. Such angles were wrapped. If it marks a missing "
                "value, use --missing, and if the wheel has more steps, --period.",
                *(table.place(int(row), names[column]), values[row, column]),
            )
        if self.unit == "degrees" and self.period > 24:  # a coarse wheel has only small numbers
            self._refuse_radians(table, names, values)
        return values * (2 * np.pi / self.turn)

    def _cure(self, largest: float) -> str:
        if self.period == 180 and largest <= UNWRAPPED * 2 * self.turn:
            return "If the feature spans the whole circle, leave out --period 180."
        if self.unit == "radians":
            return "If the angles are in degrees, use --unit degrees."
        return (
            "If it marks a missing value, declare it with --missing. If the wheel has more steps, "
            "give their number with --period."
        )

    @staticmethod
    def _refuse_radians(table: Table, names: list[str], values: NDArray[np.float64]) -> None:
        largest = np.nanmax(np.abs(values), initial=0)
        if largest <= UNWRAPPED * 2 * np.pi:
            raise InputError(
                f"{table.path}: no angle in {', '.join(names)} is above {largest:.3g}, which is "
                "too small for degrees. If they are radians, use --unit radians."
            )
        # Items go round the circle even where relative responses do not.
        for name, column in zip(names[1:], values.T[1:], strict=True):
            distinct = np.unique(column[np.isfinite(column)])
            if len(distinct) >= ENOUGH_TO_JUDGE and np.abs(distinct).max() <= 2.001 * np.pi:
                raise InputError(
                    f"{table.path}: column {name!r} looks like radians, and others like degrees. "
                    "Give every angle in the same unit."
                )


def check_reference(
    table: Table,
    response: NDArray[np.float64],
    target: NDArray[np.float64],
    relative: bool,
    turn: float,
) -> None:
    """Refuse responses that only make sense with another zero, or the other --relative."""
    if len(response) < ENOUGH_TO_JUDGE:
        return
    as_relative, as_absolute = np.cos(response).mean(), np.cos(response - target).mean()
    declared, other = (as_relative, as_absolute) if relative else (as_absolute, as_relative)
    margin, centre = max(0.3, 4 / np.sqrt(len(response))), np.exp(1j * (response - target)).mean()
    if not relative and abs(centre) > margin and abs(np.angle(centre)) > 2 * np.pi / 3:
        degrees, offset = (
            np.degrees(np.angle(centre)) % 360,
            np.angle(centre) % (2 * np.pi) / (2 * np.pi) * turn,
        )
        raise MisreadError(
            f"{table.path}: the responses lie {degrees:.0f}° round from their targets, so the two "
            f"do not share a zero. Take that off the responses, as in --offset {offset:.3g}."
        )
    if other - max(declared, 0) > margin:
        finding, cure = ("the target", "Leave out") if relative else ("zero", "Use")
        raise MisreadError(
            f"{table.path}: the responses cluster around {finding}, which contradicts "
            f"{'relative' if relative else 'absolute'} angles. {cure} --relative.",
            **({"relative": False, "error": None} if relative else {"relative": True}),
        )


def refuse_filler(table: Table, names: list[str], values: NDArray[np.float64]) -> None:
    """One number on many trials, among many others, stands for an item that was not there."""
    for column in [*values.T, values]:
        distinct, counts = np.unique(column[np.isfinite(column)], return_counts=True)
        if len(distinct) < ENOUGH_TO_JUDGE:
            continue
        # Designs repeat some values, but then no single one stands out.
        if counts.max() > max(20, 20 * np.median(counts), 3 * np.sort(counts)[-2]):
            common = distinct[counts.argmax()]
            held = (values == common).sum(0)
            mark = f"{pattern_for(table, names)}={common:g}"
            raise MisreadError(
                f"{table.path}: column {names[held.argmax()]!r} holds {common:g} on {held.max()} "
                "trials, which looks like filler. Declare it for these columns alone with "
                f"--missing {quoted(mark)}, or for all with --missing={common:g} if no real "
                "angle has that value. Or name the set sizes with --set-size-column.",
                missing=[mark],
            )


def pattern_for(table: Table, names: list[str]) -> str:
    """A short way to name just these columns."""
    pattern = re.sub(r"\d+", "*", names[0])
    same = [name for name in table.header if matches(name, pattern)] == names
    return pattern if same else ",".join(names)


def read_angles(table: Table, name: str, option: str, scale: Scale, centre: str | None) -> NDArray:
    """A column of angles, or two columns `x,y` of clicks, in the declared unit."""
    if table.has(name) or name.count(",") != 1:
        return table.numbers(name, option)
    given = [number(part.strip()) for part in (centre or "0,0").split(",")]
    if len(given) != 2 or None in given:
        raise InputError(f"Cannot read --centre {centre!r}. Write it as X,Y, as in 960,540.")
    middle = np.array(given, float)
    points = np.column_stack([table.numbers(part.strip(), option) for part in name.split(",")])
    points -= middle
    points[(points == 0).all(1)] = np.nan  # the centre has no angle
    _check_centre(table, name, points[np.isfinite(points).all(1)], middle, centre is not None)
    turns = np.arctan2(points[:, 1], points[:, 0]) / (2 * np.pi)
    # An orientation comes round twice on a screen.
    return (turns * (2 if scale.period == 180 else 1)) % 1 * scale.turn


def _check_centre(table: Table, name: str, points: NDArray, middle: NDArray, given: bool) -> None:
    log.info("%s: %s are taken as the x and y of a click.", table.path, name)
    if len(points) < 10:
        return
    (offset, radii), declared = ring_of(points), np.hypot(*points.T)
    if np.hypot(*offset) > 0.05 * radii.mean() and (
        radii.std() < declared.std() / 2 or (not given and (points >= 0).all())
    ):
        found = "{:.4g},{:.4g}".format(*(middle + offset))
        raise MisreadError(
            f"{table.path}: the clicks in {name} lie round {found}, and not round "
            f"{middle[0]:g},{middle[1]:g}. Give the wheel's centre, as in --centre={found}.",
            centre=found,
        )
    if radii.std() > 0.3 * radii.mean():
        log.warning(
            "%s: %s were taken as the x and y of clicks, but do not lie on a ring. If they are "
            "several reports of one display, use --reports, with their targets as --items.",
            *(table.path, name),
        )


def ring_of(points: NDArray) -> tuple[NDArray, NDArray]:
    """The centre of (point, 2) by least squares, and each one's distance from it."""
    design = np.column_stack([2 * points, np.ones(len(points))])
    centre = np.linalg.lstsq(design, (points**2).sum(1))[0][:2]
    return centre, np.hypot(*(points - centre).T)
