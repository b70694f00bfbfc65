"""The last step that the behavioural models share: pick an item or guess, then add noise."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from misrecall import circular
from misrecall.trials import cued_and_others


def draw_responses(
    trials: xr.Dataset,
    target: ArrayLike,
    others: NDArray[np.float64],
    guess: ArrayLike,
    kappa: float | NDArray[np.float64],
    rng: np.random.Generator,
) -> xr.Dataset:
    """Simulate responses from the odds of the target, each (trial, non-target) and a guess."""
    count = trials.sizes["trial"]
    odds = np.column_stack([np.full(count, target), others, np.full(count, guess)])
    centres = np.column_stack(
        [*cued_and_others(trials, "report"), rng.uniform(-np.pi, np.pi, count)]
    )
    choice = rng.multinomial(1, odds / odds.sum(1, keepdims=True)).argmax(1)
    response = circular.wrap(centres[np.arange(count), choice] + rng.vonmises(0, kappa, count))
    return trials.assign(response=("trial", response)).assign_attrs(source="simulated")
