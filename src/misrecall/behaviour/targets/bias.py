"""Bias that depends on the stimulus, such as repulsion from the cardinal orientations.

An item at x is recalled about x + c + Σ (aₖ sin kx + bₖ cos kx), in radians on the full circle. The
coefficients are listed as c, a₁, b₁, a₂, b₂, …. Orientations are doubled, so sin 4θ is a₂.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from misrecall import circular
from misrecall.behaviour.design.shifts import HARMONICS
from misrecall.behaviour.models.shared.chances import Chances, item_errors
from misrecall.behaviour.models.shared.shares import maximise
from misrecall.trials import Array, cued_and_others

log = logging.getLogger(__name__)

ROUNDS = 4
STRONG = 1.05  # a bias that widens the errors by this factor is worth a warning
MOST_TRIALS = 3000  # that are searched for one
WAVES = ["constant", *(f"{w} {k}x" for k in range(1, HARMONICS + 1) for w in ("sin", "cos"))]
FEWEST_VALUES = 4 * HARMONICS  # distinct targets: fewer cannot tell the harmonics apart


def basis(angles: ArrayLike, harmonics: int = HARMONICS) -> Array:
    multiples = np.multiply.outer(angles, np.arange(1, harmonics + 1))
    waves = np.stack([np.sin(multiples), np.cos(multiples)], -1)
    return np.insert(waves.reshape(*multiples.shape[:-1], 2 * harmonics), 0, 1, -1)


def bias_at(angles: ArrayLike, coefficients: ArrayLike) -> Array:
    count = np.size(coefficients)
    return basis(angles, count // 2)[..., :count] @ np.asarray(coefficients, dtype=float)


def biased(trials: xr.Dataset, coefficients: ArrayLike) -> xr.Dataset:
    """The trials with each item moved to where it is recalled."""
    report = trials["report"]
    return trials.assign(report=report + bias_at(report.to_numpy(), coefficients))


def fit_bias(trials: xr.Dataset, *, select: bool = True) -> Array:
    """The coefficients, by maximum likelihood inside the three-component mixture.

    `select` keeps only the harmonics that the Bayesian information criterion supports. All are
    zero if the targets do not go round the circle, as in a table of errors alone.
    """
    items = np.column_stack(cued_and_others(trials, "report"))
    coefficients = np.zeros(len(WAVES))
    design = np.nan_to_num(basis(items))
    spread = np.linalg.eigvalsh(design[:, 0].T @ design[:, 0] / len(items))
    if len(np.unique(items[:, 0])) < FEWEST_VALUES or spread[0] < 0.1:
        return coefficients

    unbiased = item_errors(trials)
    for _ in range(ROUNDS):
        errors = circular.wrap(unbiased - design @ coefficients)
        kappa, *shares = maximise(errors).values
        joint = Chances.of_mixture(trials, kappa, *shares).joint(errors)
        pull = kappa * joint[:, :-1] / joint.sum(1, keepdims=True) * np.nan_to_num(np.sin(errors))
        scores = np.einsum("ti,tik->tk", pull, design)
        covariance = np.linalg.pinv(scores.T @ scores)  # Fisher scoring
        coefficients += covariance @ scores.sum(0)
    for pair in np.split(np.arange(len(WAVES)), range(1, len(WAVES), 2)) if select else []:
        wave = coefficients[pair]
        if wave @ np.linalg.pinv(covariance[np.ix_(pair, pair)]) @ wave < len(pair) * np.log(
            len(items)
        ):
            coefficients[pair] = 0
    return coefficients


@contextmanager
def unwarned() -> Iterator[None]:
    """For a caller that has a bias of its own, or no use for one."""
    was, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = was


def warn_if_biased(trials: xr.Dataset) -> None:
    """For a fit that has no bias by stimulus."""
    if log.disabled:
        return
    some = trials[["report", "cued", "response"]].isel(
        trial=np.random.default_rng(0).permutation(trials.sizes["trial"])[:MOST_TRIALS]
    )
    coefficients = fit_bias(some) * (np.array(WAVES) != "constant")
    if not coefficients.any():
        return
    fits = [maximise(item_errors(one)) for one in (some, biased(some, coefficients))]
    before, after = circular.standard_deviation([found.values[0] for found in fits])
    if before > STRONG * after:
        peak = np.abs(bias_at(np.linspace(-np.pi, np.pi, 361), coefficients)).max()
        log.warning(
            "The responses are biased by up to %.1f°, depending on the stimulus. This fit takes "
            "that for noise, which widens the errors by %.0f%%. Add --stimulus-bias.",
            *(
                peak * trials.attrs.get("period_degrees", 360) / (2 * np.pi),
                100 * (before / after - 1),
            ),
        )
