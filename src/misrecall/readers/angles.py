"""Holds a table's angles to what the user declared. Units are never guessed."""

import logging
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from misrecall.errors import InputError
from misrecall.readers.cells import Table

log = logging.getLogger(__name__)

ENOUGH_TO_JUDGE = 30  # trials
UNWRAPPED = 1.5  # periods: a response can run half a turn past the end of the scale


@dataclass(frozen=True)
class Scale:
    """The declared unit, and the period of the feature in degrees."""

    unit: Literal["degrees", "radians"] | None
    period: int

    def __post_init__(self) -> None:
        if self.unit is None:
            raise InputError(
                "Units are never guessed: give --unit degrees or --unit radians, or a --convention."
            )
        if self.unit not in ("degrees", "radians"):
            raise InputError(f"The unit must be 'degrees' or 'radians', not {self.unit!r}.")
        if self.period not in (180, 360):
            raise InputError(f"The period must be 180 or 360 (degrees), not {self.period!r}.")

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
            raise InputError(
                f"{table.place(row, names[column])}: {values[row, column]:g} is too large for "
                f"{self.unit} with a period of {self.period}°. {self._cure(size.max())}"
            )
        if size.max() > 1.001 * self.turn:
            row, column = np.unravel_index(size.argmax(), size.shape)
            log.warning(
                "%s: %g lies beyond one period. Such angles were wrapped.",
                *(table.place(int(row), names[column]), values[row, column]),
            )
        if self.unit == "degrees":
            self._refuse_radians(table, names, values)
        return values * (2 * np.pi / self.turn)

    def _cure(self, largest: float) -> str:
        if self.period == 180 and largest <= UNWRAPPED * 2 * self.turn:
            return "If the feature spans the whole circle, leave out --period 180."
        if self.unit == "radians":
            return "If the angles are in degrees, use --unit degrees."
        return "If it marks a missing value, declare it with --missing."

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
    table: Table, response: NDArray[np.float64], target: NDArray[np.float64], relative: bool
) -> None:
    """Refuse responses that only make sense with the opposite choice of --relative."""
    if len(response) < ENOUGH_TO_JUDGE:
        return
    as_relative, as_absolute = np.cos(response).mean(), np.cos(response - target).mean()
    declared, other = (as_relative, as_absolute) if relative else (as_absolute, as_relative)
    if other - declared > max(0.3, 4 / np.sqrt(len(response))):
        finding, cure = ("the target", "Leave out") if relative else ("zero", "Use")
        raise InputError(
            f"{table.path}: the responses cluster around {finding}, which contradicts "
            f"{'relative' if relative else 'absolute'} angles. {cure} --relative."
        )


def warn_of_half_circle(table: Table, angles: NDArray[np.float64]) -> None:
    """Orientations read as colours fill only half of the circle."""
    if len(angles) >= ENOUGH_TO_JUDGE and np.nanmax(angles) - np.nanmin(angles) <= 1.01 * np.pi:
        log.warning(
            "%s: all angles lie within half of the circle. For orientations, use --period 180.",
            table.path,
        )


def refuse_filler(table: Table, name: str, values: NDArray[np.float64]) -> None:
    """One number on many trials, among many others, stands for an item that was not there."""
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    if len(distinct) >= ENOUGH_TO_JUDGE and counts.max() > max(20, 20 * np.median(counts)):
        common = distinct[counts.argmax()]
        raise InputError(
            f"{table.path}: column {name!r} holds {common:g} on {counts.max()} trials, which looks "
            f"like filler. Name the set sizes with --set-size-column, or use --missing={common:g}."
        )


def warn_of_misread_non_targets(table: Table, values: NDArray[np.float64], relative: bool) -> None:
    """Swaps show which reading is right. `values` holds the response, target and non-targets."""
    response, target, others = values[:, :1], values[:, 1:2], values[:, 2:]
    astray = np.cos(response - target) < np.cos(1.0)

    def hits(items: NDArray[np.float64]) -> float:
        apart = np.cos(items - target) < np.cos(1.5)
        total = (astray & apart).sum()
        near = (astray & apart & (np.cos(response - items) > np.cos(0.4))).sum()
        return near * (astray & np.isfinite(others)).sum() / max(total, 1)

    readings = {"the opposite sign. Errors must be response − target": 2 * target - others}
    if relative:
        readings["absolute angles. Use --error in place of --relative"] = others - target
    else:
        readings["angles from the target. Use --relative-non-targets"] = others + target
    for reading, items in readings.items():
        if hits(items) - hits(others) > 6 * np.sqrt(hits(items) + hits(others)):
            log.warning("%s: swaps show only if the non-targets have %s.", table.path, reading)
