"""A response is a report of the target, a swap to another item, or a guess.

Reports are von Mises about their item, all with one κ, and guesses are uniform. The priors are the
defaults of the R package bmm.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from misrecall.behaviour import likelihood, posteriors, precision
from misrecall.behaviour.cells import UNIFORM, Cell
from misrecall.behaviour.chances import Chances, item_errors
from misrecall.behaviour.model import NEVER, Array, Estimate, Model, Parameter, Values
from misrecall.errors import InputError
from misrecall.trials import response_errors, set_sizes

PARAMETERS = ("kappa", "p_target", "p_swap", "p_guess")  # as they are reported

KAPPA = Parameter("kappa", "the concentration of recall", "log", 2, (0.05, 1e5), "normal(2, 1)")
GUESS_ODDS = Parameter("guess_odds", "of a guess, against the target", link="log", start=-2.0)
SWAP_ODDS = Parameter("swap_odds", "of a swap, against the target", link="log", start=-2.0)

PROGRAM = posteriors.program(
    "mixture",
    data="""
    int<lower=1> others;                      // the most non-targets on a trial, and at least 1
    vector<lower=0, upper=1>[trials] alone;   // 1 where the trial has no non-target
    vector<upper=0>[trials] to_target;        // cos(error) - 1
    matrix<upper=0>[trials, others] to_other; // likewise, for each non-target
    matrix<lower=0>[trials, others] share;    // 1 / the trial's non-targets, or 0 for no item
    """,
    transformed_data="""
    int swaps = free == 3;
    vector[others] ones = rep_vector(1, others);
    vector[subjects] single;
    for (s in 1:subjects) {
      single[s] = sum(segment(alone, first[s], count[s]));
    }
    """,
    priors="""
    centre[1] ~ normal(2, 1);
    // bmm measures its log-odds against guessing.
    centre[2] ~ logistic(0, 1);
    if (swaps) {
      target += logistic_lpdf(centre[3] - centre[2] | 0, 1);
    }
    """,
    likelihood="""
    real kappa = exp(own[1]);
    real guess = exp(own[2]);
    // The von Mises density at its peak, times 2 pi. The log-Bessel function does not overflow.
    real peak = exp(kappa - log_modified_bessel_first_kind(0, kappa));
    vector[count[s]] recall = exp(kappa * to_target[a:b]);
    if (swaps) {
      real swap = exp(own[3]);
      recall += swap * ((exp(kappa * to_other[a:b]) .* share[a:b]) * ones);
      target += -(count[s] - single[s]) * log1p(guess + swap);
    }
    // The guess term keeps the sum from underflowing.
    target += sum(log(peak * recall + guess)) - single[s] * log1p(guess);
    """,
)


def stan_data(trials: xr.Dataset, swaps: bool = True) -> dict[str, Any]:
    """The odds of a swap are left out without `swaps`, or if no trial has a non-target."""
    to_target, to_others = response_errors(trials)
    to_others = to_others[:, : Cell.of(trials).shown - 1]
    swaps = swaps and to_others.size > 0
    if not swaps:
        to_others = np.full((len(to_target), 1), np.nan)
    present = np.isfinite(to_others)
    return {
        "free": 3 if swaps else 2,
        "others": to_others.shape[1],
        "alone": np.where(present.any(1), 0.0, 1.0),
        "to_target": np.cos(to_target) - 1,
        "to_other": np.nan_to_num(np.cos(to_others) - 1),
        "share": present / np.maximum(present.sum(1, keepdims=True), 1),
    }


def recoded(
    formulas: Collection[str], priors: Collection[str]
) -> tuple[tuple[Parameter, ...], Array]:
    """The probabilities sum to 1, so one has no formula: the target's, or else that of a guess.

    A prior on `p_swap` alone is against guessing, as that of `PROGRAM` is.
    """
    named = {*formulas, *(name.partition(".")[0] for name in priors)}
    if "p_target" in named and "p_guess" in named:
        raise InputError(
            "The probabilities sum to 1, so p_target and p_guess cannot both have a formula or a "
            "prior. Leave one out: it takes what the others leave."
        )

    def odds(name: str, start: float, against: str) -> Parameter:
        return Parameter(name, "", "log", start, (1e-6, 1e6), "logistic(0, 1)", against=against)

    if "p_target" in named or ("p_swap" in priors and "p_guess" not in named):
        second, swap = odds("p_target", 2, "p_guess"), odds("p_swap", 0, "p_guess")
        matrix = np.array([[1.0, 0, 0], [0, -1, 0], [0, -1, 1]])
    else:
        second, swap = odds("p_guess", -2, "p_target"), odds("p_swap", -2, "p_target")
        matrix = np.eye(3)
    return (KAPPA, second, replace(swap, alone=NEVER)), matrix


def informed(trials: xr.Dataset) -> int:
    return 3 if set_sizes(trials).max() > 1 else 2


def reported(parameters: Values) -> Values:
    guess = parameters["guess_odds"]
    swap = parameters.get("swap_odds", np.zeros_like(guess))
    total = 1 + guess + swap
    return {
        "kappa": parameters["kappa"],
        "p_target": 1 / total,
        "p_swap": swap / total,
        "p_guess": guess / total,
    }


def density(trials: xr.Dataset, values: Values) -> Array:
    return Chances.of_mixture(trials, **values).joint(item_errors(trials))


def cell_density(cell: Cell, kappa: Array, p_target: Array, p_swap: Array, p_guess: Array) -> Array:
    """As `density`, with all swaps in one column."""
    others = np.isfinite(cell.items).sum(1) - 1
    recalled = precision.von_mises(cell.cosines.T, kappa)
    swapped = np.nansum(recalled[1:], 0) / np.maximum(others, 1)
    kinds = np.broadcast_arrays(p_target * recalled[0], p_swap * swapped, p_guess * UNIFORM)
    return (np.array(kinds) / (1 - p_swap * (others == 0))).T


def sample(trials: xr.Dataset, values: Values, rng: np.random.Generator) -> Array:
    return Chances.of_mixture(trials, **values).sample(trials, rng)["response"].to_numpy()


def maximise(trials: xr.Dataset, for_prediction: bool, swaps: bool = True) -> Estimate:
    """Faster than the default search, and with intervals for the probabilities themselves."""
    found = likelihood.maximise(
        item_errors(trials), swaps=swaps, intervals=not for_prediction, cautious=for_prediction
    )
    values = dict(zip(PARAMETERS, found.values, strict=True))
    intervals = {}
    if found.lower is not None and found.upper is not None:
        for name, lower, upper in zip(PARAMETERS, found.lower, found.upper, strict=True):
            intervals[name] = (lower, upper)
    # A probability of exactly 0 is common, and no reason to doubt the rest of the fit.
    free = (
        ["p_target", "p_swap", "p_guess"]
        if swaps and informed(trials) == 3
        else ["p_target", "p_guess"]
    )
    on_bound = [name for name in free if values[name] < 1e-6]
    if found.warning:
        on_bound.append("kappa")
    ends = [*likelihood.KAPPA_RANGE, likelihood.USUAL_KAPPA]
    is_open = any(np.isclose(own, ends).any() for own in intervals.get("kappa", ()))
    on_ridge = ("kappa",) if is_open and not found.warning else ()
    return Estimate(
        values, intervals, found.log_likelihood, found.warning, tuple(on_bound), on_ridge
    )


MODEL = Model(
    citation="Bays, Catalao & Husain (2009), Journal of Vision 9(10):7",
    parameters=(KAPPA, GUESS_ODDS, SWAP_ODDS),
    density=density,
    sample=sample,
    program=PROGRAM,
    stan_data=stan_data,
    reported=reported,
    recoded=recoded,
    cell_density=cell_density,
    elementwise=True,
    concentration="kappa",
    informed=informed,
    maximise=maximise,
)
