"""What a table's angles are measured from."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from misrecall import circular
from misrecall.readers.declared import Declared
from misrecall.trials import Array


@dataclass(frozen=True)
class Reading:
    """What the columns mean. Arrays are (trial, column): response, target, then non-targets."""

    error: bool  # the response is measured from the target
    others: Literal["absolute", "from_target", "errors"]
    flip_response: bool = False
    flip_others: bool = False
    stretch: float = 1  # of the non-targets

    @classmethod
    def declared(cls, given: Declared) -> "Reading":
        others: Any = "absolute"
        if given.non_target_errors:
            others = "errors"
        elif given.relative or given.relative_non_targets:
            others = "from_target"
        error = bool(given.relative or given.error)
        return cls(error, others, given.flip_response, given.flip_non_targets)

    def apply(self, raw: Array) -> Array:
        """The columns as places on the wheel."""
        target = raw[:, 1:2]
        response = (-raw[:, :1] if self.flip_response else raw[:, :1]) + target * self.error
        others = self.stretch * (-raw[:, 2:] if self.flip_others else raw[:, 2:])
        if self.others == "from_target":
            others = target + others
        elif self.others == "errors":
            others = response - others
        return np.hstack([response, target, others])

    def errors(self, raw: Array) -> Array:
        """The response minus each item, the target first."""
        values = self.apply(raw)
        return values[:, :1] - values[:, 1:]

    def shuffled(self, raw: Array) -> Array:
        """The table if this reading were right, but each trial had another's non-targets."""
        values = self.apply(raw)
        offsets = exchanged(values[:, 2:] - values[:, 1:2])
        others = {
            "absolute": values[:, 1:2] + offsets,
            "from_target": offsets,
            "errors": values[:, :1] - values[:, 1:2] - offsets,
        }[self.others]
        return np.hstack([raw[:, :2], -others if self.flip_others else others])


def exchanged(others: Array) -> Array:
    """Each trial gets the non-targets of a far trial of the same set size."""
    counts, moved = np.isfinite(others).sum(1), others.copy()
    for count in np.unique(counts):
        same = counts == count
        moved[same] = np.roll(others[same], same.sum() // 2 + 1, axis=0)
    return moved


def fit_bias(errors: Array, free: bool) -> tuple[float, float, float]:
    """The bias, κ and log-likelihood of the three-component model, with or without a bias."""
    present = np.isfinite(errors)
    others = present[:, 1:].sum(1, keepdims=True)
    sine, cosine = np.sin(np.nan_to_num(errors)), np.cos(np.nan_to_num(errors))
    bias = float(np.arctan2(sine[:, 0].sum(), cosine[:, 0].sum())) if free else 0.0
    kappa, swap, guess = 8.0, 0.1, 0.1
    for _ in range(40):  # expectation-maximisation
        prior = np.hstack(
            [1 - guess - swap * (others > 0), swap * present[:, 1:] / np.maximum(others, 1)]
        )
        closeness = cosine * np.cos(bias) + sine * np.sin(bias) - 1
        joint = prior * np.exp(kappa * closeness) * circular.von_mises_density(0, kappa)
        total = joint.sum(1) + guess / (2 * np.pi)
        share = joint / total[:, None]
        across, along = (share * sine).sum(), (share * cosine).sum()
        bias = float(np.arctan2(across, along)) if free else 0.0
        length = (along * np.cos(bias) + across * np.sin(bias)) / max(share.sum(), 1e-9)
        kappa = circular.concentration(float(np.clip(length, 0.01, 1 - 1e-6)))
        guess = float(np.clip(1 - share.sum() / len(errors), 1e-6, 1 - 1e-6))
        swap = min(share[:, 1:].sum() / max((others > 0).sum(), 1), 1 - guess)
    return bias, kappa, float(np.log(total).sum())
