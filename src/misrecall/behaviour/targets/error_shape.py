"""Errors of any shape, as a factor on a mixture's density that depends on the error's size.

An item is chosen as in the mixture. The error about it has the density of recall or a guess, times
a factor that runs straight between `SHAPE_KNOTS`. With no `shape`, the factor is 1.
"""

from functools import lru_cache, partial

import numpy as np
import scipy
from numpy.typing import ArrayLike

from misrecall import circular
from misrecall.settings import SHAPE_KNOTS, Recall
from misrecall.trials import Array

ERRORS = (np.arange(1440) + 0.5) * np.pi / 720 - np.pi
LEAST_GUESSES = 1e-3  # a fit can put a share at exactly zero, which one stray response would refute
PRIOR_COUNT, ROUNDS = 5, 40  # a knot that few responses reach keeps a factor near 1
SHARPENINGS = 10


def factor(recall: Recall, errors: ArrayLike) -> Array:
    sizes = np.abs(circular.wrap(errors)) * np.sqrt(recall.kappa)
    return np.interp(sizes, SHAPE_KNOTS, recall.shape or np.ones(len(SHAPE_KNOTS)))


def density(recall: Recall, errors: Array) -> Array:
    """Of a response, from its (..., item) errors with the target first, and NaN for no item."""
    total = 2 * np.pi * (_about_an_item(recall, ERRORS) * factor(recall, ERRORS)).mean()
    return np.nansum(_by_item(recall, errors) * factor(recall, errors), -1) / total


def fit(recall: Recall, errors: Array) -> tuple[float, ...]:
    """The likeliest shape for (trial, item) errors, with the mixture held as it is.

    Each knot's part of the density is one component, and their shares are found by EM.
    """
    knots = [recall.model_copy(update={"shape": tuple(unit)}) for unit in np.eye(len(SHAPE_KNOTS))]
    plain, on_grid = _by_item(recall, errors), _about_an_item(recall, ERRORS)
    parts = np.column_stack([np.nansum(plain * factor(knot, errors), 1) for knot in knots])
    expected = len(errors) * np.array([(on_grid * factor(knot, ERRORS)).sum() for knot in knots])
    expected /= on_grid.sum()
    shape = np.ones(len(knots))
    for _ in range(ROUNDS):
        counts = shape * (parts.T @ (1 / (parts @ shape)))
        shape = (counts + PRIOR_COUNT) / (expected + PRIOR_COUNT)
    return tuple(shape.tolist())


def sample(recall: Recall, errors: Array, rng: np.random.Generator) -> Array:
    """The (trial, item) errors of new responses to the same displays."""
    odds = _choices(recall, errors.shape[1]) * np.isfinite(errors)
    chosen = rng.multinomial(1, odds / odds.sum(1, keepdims=True)).argmax(1)
    cumulative = np.append(0, (_about_an_item(recall, ERRORS) * factor(recall, ERRORS)).cumsum())
    edges = np.linspace(-np.pi, np.pi, len(cumulative))
    drawn = np.interp(rng.uniform(0, cumulative[-1], len(errors)), cumulative, edges)
    return circular.wrap(errors + (drawn - errors[np.arange(len(errors)), chosen])[:, None])


@lru_cache(maxsize=64)
def sharpened(recall: Recall, sd: float) -> Array:
    """Odds at `ERRORS` that become the error about an item once normal noise is added to it.

    This is Richardson and Lucy's deconvolution.
    """
    wanted = _about_an_item(recall, ERRORS) * factor(recall, ERRORS)
    steps = sd * len(ERRORS) / (2 * np.pi)
    blur = partial(scipy.ndimage.gaussian_filter1d, sigma=steps, mode="wrap")
    odds = wanted
    for _ in range(SHARPENINGS):
        odds = odds * blur(wanted / blur(odds))
    return odds


def _about_an_item(recall: Recall, errors: Array) -> Array:
    recalled = (1 - recall.p_guess) * circular.von_mises_density(errors, recall.kappa)
    return recalled + max(recall.p_guess, LEAST_GUESSES) / (2 * np.pi)


def _by_item(recall: Recall, errors: Array) -> Array:
    return _choices(recall, errors.shape[-1]) * _about_an_item(recall, errors)


def _choices(recall: Recall, items: int) -> Array:
    swapped = min(recall.p_swap / max(1 - recall.p_guess, 1e-9), 1)
    return np.append(1 - swapped, np.full(items - 1, swapped / max(recall.set_size - 1, 1)))
