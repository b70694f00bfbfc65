"""Between a user's units and a network's: numbers, angles and categories as points of like size.

Trials are the last axis. A value that is absent is NaN.
"""

import math
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel

from misrecall.trials import Array

# The diffusion resolves about 0.1, and starts from an SD of 1. These sizes suit both ends.
RADIUS = 2.5  # of an angle's ring
SPREAD = 1.75  # a number's SD, and a category's distance from the centre
BEND = 3.0  # in SDs: beyond it a number's tails are drawn in, so that outliers do no harm
MOST_LEVELS = 8  # a response with no more values than this is a choice among them

Kind = Literal["number", "angle", "category"]


class Part(BaseModel, frozen=True):
    """One stimulus or one part of a response, and its code."""

    name: str
    kind: Kind = "number"
    centre: float = 0.0  # of a number, after any logarithm; of an angle, the middle of its range
    scale: float = SPREAD  # a number's SD, or an angle's period
    log: bool = False
    bent: bool = False
    levels: tuple[float, ...] = ()
    labels: tuple[str, ...] = ()  # what the levels stand for, if they stand for text
    ordered: bool = False  # then the levels lie along one channel
    optional: bool = False  # then a last channel says whether it is present

    @classmethod
    def number(cls, name: str, values: Array) -> Self:
        """Standardised, and first made less skewed if it is positive, as reaction times are."""
        given = values[np.isfinite(values)]
        log = bool(
            given.min() > 0 and _skew(given) > 1 and abs(_skew(np.log(given))) < _skew(given)
        )
        given = np.log(given) if log else given
        inner = given.clip(*np.quantile(given, [0.01, 0.99]))
        scale = inner.std() or given.std() or 1.0
        found = {"centre": inner.mean(), "scale": scale, "log": log, "bent": True}
        return cls(name=name, optional=len(given) < len(values), **found)

    @classmethod
    def angle(cls, name: str, values: Array, period: float) -> Self:
        """Decoded into the range that the values have: from 0, or about 0."""
        centre = 0.0 if np.nanmin(values) < 0 else period / 2
        optional = bool(np.isnan(values).any())
        return cls(name=name, kind="angle", centre=centre, scale=period, optional=optional)

    @classmethod
    def category(cls, name: str, values: Array, labels: tuple[str, ...] = ()) -> Self:
        levels = tuple(np.unique(values[np.isfinite(values)]).tolist())
        optional = bool(np.isnan(values).any())
        return cls(name=name, kind="category", levels=levels, labels=labels, optional=optional)

    @classmethod
    def of_response(cls, name: str, values: Array, period: float | None = None) -> Self:
        if 1 < len(np.unique(values[np.isfinite(values)])) <= MOST_LEVELS:
            return cls.category(name, values).model_copy(update={"ordered": not period})
        return cls.angle(name, values, period) if period else cls.number(name, values)

    @property
    def channels(self) -> int:
        count = {"number": 1, "angle": 2, "category": len(self.corners)}[self.kind]
        return count + self.optional

    @property
    def corners(self) -> Array:
        """(channel, level). Without an order, no two levels are closer than any others."""
        count = len(self.levels)
        if self.ordered:
            return SPREAD * math.sqrt(count - 1) * np.linspace(-1, 1, count)[None]
        rows, columns = np.ogrid[1:count, :count]
        contrasts = ((columns == rows) * rows - (columns < rows)) / np.sqrt(rows * (rows + 1))
        return SPREAD * contrasts * math.sqrt(count / max(count - 1, 1))

    @property
    def level_names(self) -> list[str]:
        return list(self.labels) or [f"{level:.6g}" for level in self.levels]

    def standard(self, values: Array) -> Array:
        """A number in SDs, an angle in radians, or a category's index."""
        if self.kind == "angle":
            return values * (2 * math.pi / self.scale)
        if self.kind == "category":
            index = np.abs(values[..., None] - self.levels).argmin(-1)
            return np.where(np.isnan(values), np.nan, index)
        scaled = np.log(np.maximum(values, 1e-30)) if self.log else values
        scaled = (scaled - self.centre) / self.scale
        return BEND * np.arcsinh(scaled / BEND) if self.bent else scaled

    def from_standard(self, standard: Array) -> Array:
        if self.kind == "angle":
            low = self.centre - self.scale / 2
            return (standard * self.scale / (2 * math.pi) - low) % self.scale + low
        if self.kind == "category":
            return np.asarray(self.levels)[standard.astype(int)]
        scaled = BEND * np.sinh(standard.clip(-30, 30) / BEND) if self.bent else standard
        scaled = self.centre + self.scale * scaled
        return np.exp(scaled.clip(max=80)) if self.log else scaled

    def log_stretch(self, values: Array) -> Array:
        """What turns a density of `standard` into one of the values. Angles stay per radian."""
        if self.kind != "number":
            return np.zeros(values.shape)
        bend = np.log(np.cosh(self.standard(values) / BEND)) if self.bent else 0 * values
        return np.nan_to_num(-bend - math.log(self.scale) - (np.log(values) if self.log else 0))

    def encode(self, values: Array) -> Array:
        """(..., trial) values as (channel, ..., trial)."""
        present, standard = np.isfinite(values), np.nan_to_num(self.standard(values))
        if self.kind == "angle":
            coded = RADIUS * np.stack([np.cos(standard), np.sin(standard)])
        elif self.kind == "category":
            coded = self.corners[:, standard.astype(int)]
        else:
            coded = SPREAD * standard[None]
        flag = [SPREAD * (2.0 * present[None] - 1)] if self.optional else []
        return np.concatenate([coded * present, *flag])

    def decode(self, coded: Array) -> Array:
        """The value whose code is nearest."""
        if self.kind == "angle":
            standard = np.arctan2(coded[1], coded[0])
        elif self.kind == "category":
            corners = self.corners
            along = np.moveaxis(coded[: len(corners)], 0, -1) @ corners
            standard = (along - np.square(corners).sum(0) / 2).argmax(-1)
        else:
            standard = coded[0] / SPREAD
        values = self.from_standard(standard)
        return np.where(coded[-1] > 0, values, np.nan) if self.optional else values


class Code(BaseModel, frozen=True):
    """Several parts side by side."""

    parts: tuple[Part, ...]

    @property
    def channels(self) -> int:
        return sum(part.channels for part in self.parts)

    @property
    def names(self) -> list[str]:
        return [part.name for part in self.parts]

    def encode(self, values: ArrayLike) -> Array:
        """(part, ..., trial) as (channel, ..., trial)."""
        each = zip(self.parts, np.asarray(values, float), strict=True)
        return np.concatenate([part.encode(row) for part, row in each])

    def decode(self, coded: ArrayLike) -> Array:
        ends = np.cumsum([part.channels for part in self.parts])[:-1]
        each = zip(self.parts, np.split(np.asarray(coded, float), ends), strict=True)
        return np.stack([part.decode(channels) for part, channels in each])

    def settle(self, coded: ArrayLike) -> Array:
        """The code of the response that an output stands for."""
        return self.encode(self.decode(coded))


def _skew(values: Array) -> float:
    return float(np.mean((values - values.mean()) ** 3) / (values.std() ** 3 or 1))
