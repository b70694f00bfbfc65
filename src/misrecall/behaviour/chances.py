"""What every behavioural model comes down to: each trial's chance of each kind of response."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from misrecall import circular
from misrecall.behaviour.recall import draw_responses
from misrecall.trials import cued_and_others, response_errors

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Chances:
    """`odds` is (trial, kind): the target, each non-target, and last a guess."""

    kappa: Array
    odds: Array

    @classmethod
    def of_mixture(
        cls,
        trials: xr.Dataset,
        kappa: float | Array,
        p_target: float | Array,
        p_swap: float | Array,
        p_guess: float | Array,
    ) -> "Chances":
        """Each parameter is one number, or one for each trial."""
        present = np.isfinite(cued_and_others(trials, "report")[1])
        ones, share = np.ones(len(present)), present / np.maximum(present.sum(1, keepdims=True), 1)
        swaps = (ones * p_swap)[:, None] * share
        return cls(ones * kappa, np.column_stack([ones * p_target, swaps, ones * p_guess]))

    @property
    def probabilities(self) -> Array:
        return self.odds / self.odds.sum(1, keepdims=True)

    def joint(self, errors: Array) -> Array:
        """The density of each response and kind together, from `item_errors`."""
        recalled = np.nan_to_num(circular.von_mises_density(errors, self.kappa[:, None]))
        return self.probabilities * np.column_stack([recalled, np.full(len(errors), 0.5 / np.pi)])

    def sample(self, trials: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """The same stimuli, with simulated responses."""
        odds = self.odds
        return draw_responses(trials, odds[:, 0], odds[:, 1:-1], odds[:, -1], self.kappa, rng)


def item_errors(trials: xr.Dataset) -> Array:
    """The response minus each item, the target first, as (trial, item)."""
    return np.column_stack(response_errors(trials))


def by_type(kinds: Array) -> Array:
    """(trial, kind) shares as those of the target, of all swaps and of a guess."""
    shares = kinds / kinds.sum(1, keepdims=True)
    return np.column_stack([shares[:, 0], shares[:, 1:-1].sum(1), shares[:, -1]])
