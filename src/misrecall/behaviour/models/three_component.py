"""A response is a report of the target, a swap to another item, or a guess.

Reports are von Mises about their item, all with one κ, and guesses are uniform. The priors are the
defaults of the R package bmm.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import xarray as xr

from misrecall.behaviour.models.base import NEVER, Estimate, Fragment, Model, Parameter, Values
from misrecall.behaviour.models.shared import shares
from misrecall.behaviour.models.shared.cells import Cell
from misrecall.behaviour.models.shared.chances import Chances, item_errors
from misrecall.errors import InputError
from misrecall.trials import Array, set_sizes

PARAMETERS = ("kappa", "p_target", "p_swap", "p_guess")  # as they are reported

KAPPA = Parameter("kappa", "the concentration of recall", "log", 2, (0.05, 1e5), "normal(2, 1)")
GUESS_ODDS = Parameter("guess_odds", "of a guess, against the target", link="log", start=-2.0)
SWAP_ODDS = Parameter("swap_odds", "of a swap, against the target", link="log", start=-2.0)

PROGRAM = Fragment(
    name="mixture",
    transformed_data="""
    vector[trials] others = has_item * rep_vector(1, most_items) - 1;
    matrix[trials, most_items] share = diag_pre_multiply(inv(fmax(others, 1)), has_item);
    vector[cells] single;
    for (s in 1:cells) {
      single[s] = count[s] - sum(fmin(segment(others, first[s], count[s]), 1));
    }
    """,
    likelihood="""
    real kappa = exp(own[1]);
    real guess = exp(own[2]);
    // The von Mises density at its peak, times 2 pi. The log-Bessel function does not overflow.
    real peak = exp(kappa - log_modified_bessel_first_kind(0, kappa));
    vector[count[s]] recall = exp(kappa * to_items[a:b, 1]);
    if (items_in[s] > 1) {
      int last = items_in[s];
      real swap = exp(own[3]);
      recall += swap * ((exp(kappa * to_items[a:b, 2:last]) .* share[a:b, 2:last])
                        * rep_vector(1, last - 1));
      target += -(count[s] - single[s]) * log1p(guess + swap);
    }
    // The guess term keeps the sum from underflowing.
    target += sum(log(peak * recall + guess)) - single[s] * log1p(guess);
    """,
)


def recoded(
    formulas: Collection[str], priors: Collection[str]
) -> tuple[tuple[Parameter, ...], Array]:
    """The probabilities sum to 1, so one has no formula: the target's, or else that of a guess.

    A prior on `p_swap` alone is against guessing, as in a plain fit.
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


def cell_density(cell: Cell, **values: Array) -> Array:
    return Chances.of_shares(cell.present[:, 1:], **values).at_cosines(cell.cosines)


def density(trials: xr.Dataset, values: Values) -> Array:
    return cell_density(Cell.of(trials), **values)


def sample(trials: xr.Dataset, values: Values, rng: np.random.Generator) -> Array:
    return Chances.of_mixture(trials, **values).sample(trials, rng)["response"].to_numpy()


def maximise(trials: xr.Dataset, for_prediction: bool, swaps: bool = True) -> Estimate:
    """Faster than the default search, and with intervals for the probabilities themselves."""
    found = shares.maximise(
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
    ends = [*shares.KAPPA_RANGE, shares.USUAL_KAPPA]
    is_open = any(np.isclose(edge, ends).any() for edge in intervals.get("kappa", ()))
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
    reported=reported,
    recoded=recoded,
    cell_density=cell_density,
    elementwise=True,
    concentration="kappa",
    informed=informed,
    maximise=maximise,
)
