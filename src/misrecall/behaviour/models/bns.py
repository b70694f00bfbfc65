"""Swaps are a free function of a non-target's distance from the cue.

This is BNS, the Bayesian non-parametric model of swaps. Each non-target competes with the target by
log-odds that depend on its distance. That function is a Matérn 3/2 Gaussian process on the circle,
written as a cosine series. Set sizes share its shape, and each has its own precision, level of
swaps and guesses.
"""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from misrecall.behaviour.models.base import Estimate, Fragment, Model, Parameter, Values
from misrecall.behaviour.models.shared import search
from misrecall.behaviour.models.shared.cells import Cell
from misrecall.behaviour.models.shared.chances import Chances, item_errors
from misrecall.behaviour.models.shared.swap_profile import (
    FREQUENCIES,
    chances,
    place_of,
    profile,
    profile_data,
)
from misrecall.errors import InputError
from misrecall.trials import Array, probe_distances

# Log amplitudes and log length scales that span their priors, for the approximate fit.
KERNEL_GRID = np.array(list(product(np.linspace(-3, 2.4, 10), np.linspace(-1.8, 1.8, 5))))

MOST_FREE_DISTANCES = 12

KAPPA = Parameter("kappa", "the concentration of recall", "log", 3.0, prior="normal(3, 1.5)")
GUESS = Parameter(
    "guess_odds", "of a guess, against the target", "log", -3.0, prior="normal(-3, 2)"
)
# The function's level: its geometric mean over the distances that were shown.
SWAP = Parameter(
    "swap_odds", "of a non-target at each distance", "log", -3.0, prior="normal(-3, 2)"
)

PROGRAM = Fragment(
    name="swap_function",
    data="""
    int<lower=1> distances;
    array[most_items, trials] int<lower=1, upper=distances> distance;
    int<lower=1> harmonics;
    matrix[distances, harmonics] basis;
    real<lower=0> information; // about a coefficient, roughly; it does not change the posterior
    """,
    transformed_data="""
    vector[harmonics] squared_frequency = square(linspaced_vector(harmonics, 1, harmonics));
    """,
    shared={"shape": len(FREQUENCIES), "kernel": 2},  # the log amplitude and log length scale
    grid=KERNEL_GRID,
    before="""
    kernel[1] ~ normal(0, 1);
    kernel[2] ~ normal(0, 0.7);
    vector[harmonics] spectrum = inv(3 + exp(2 * kernel[2]) * squared_frequency);
    vector[harmonics] scale = exp(kernel[1]) * spectrum / sqrt(dot_self(spectrum));
    // Each coefficient is normal(0, scale). This is its non-centred form where the prior rules
    // and its centred form where the data do, so that there is no funnel either way.
    vector[harmonics] spread = sqrt(1 + information * square(scale));
    shape ~ normal(0, spread);
    vector[distances] profile_odds = exp(basis * (scale .* shape ./ spread));
    """,
    likelihood="""
    real kappa = exp(own[1]);
    real peak = exp(kappa - log_modified_bessel_first_kind(0, kappa));
    real guess = 1e-300; // without guesses, just enough to keep the sum from underflowing
    if (free == 3) {
      guess = exp(own[2]);
    }
    vector[distances] odds_at = exp(own[free]) * profile_odds;
    vector[count[s]] recall = exp(kappa * to_items[a:b, 1]);
    vector[count[s]] total = rep_vector(1 + guess, count[s]);
    for (j in 2:items_in[s]) {
      vector[count[s]] odds = has_item[a:b, j] .* odds_at[distance[j, a:b]];
      recall += odds .* exp(kappa * to_items[a:b, j]);
      total += odds;
    }
    target += sum(log((peak * recall + guess) ./ total));
    """,
)
FLAT = replace(
    PROGRAM,
    shared={"shape": 0, "kernel": 0},
    grid=np.zeros((1, 0)),
    before="vector[distances] profile_odds = rep_vector(1, distances);",
)


def stan_data(trials: xr.Dataset) -> dict[str, Any]:
    cell = Cell.of(trials, located=True)
    places = place_of(cell.distances[:, : cell.shown].T)
    return profile_data(cell.distances[:, 1:]) | {"distance": 1 + places}


def with_shared(trials: xr.Dataset, values: Values, shared: Values) -> Values:
    distances = probe_distances(trials)
    shape = profile(distances, shared)[place_of(distances)] * np.isfinite(distances)
    return values | {"swap_odds": values["swap_odds"][:, None] * shape}


def density(trials: xr.Dataset, values: Values) -> Array:
    return chances(trials, values).joint(item_errors(trials))


def sample(trials: xr.Dataset, values: Values, rng: np.random.Generator) -> Array:
    return chances(trials, values).sample(trials, rng)["response"].to_numpy()


def _distinct_distances(trials: xr.Dataset) -> np.ndarray:
    """Each non-target's distance, as an index among the whole degrees that occur, or -1."""
    degrees = np.degrees(probe_distances(trials)).round()
    return np.where(np.isnan(degrees), -1, np.searchsorted(np.unique(degrees), degrees))


def informed(trials: xr.Dataset) -> int:
    """Without its prior, the swap function has one free value at each distance."""
    return 2 + int(_distinct_distances(trials).max(initial=-1)) + 1


def maximise(trials: xr.Dataset, for_prediction: bool) -> Estimate:
    """The greatest likelihood of any swap function, for the ranking of models."""
    distance, errors = _distinct_distances(trials), item_errors(trials)
    swaps = informed(trials) - 2
    if swaps > MOST_FREE_DISTANCES:
        raise InputError(
            f"A free swap function has no useful maximum at {swaps} different distances. "
            "Score it on held-out trials, with --compare."
        )
    ones = np.ones(len(errors))

    def cost(point: Array) -> float:
        kappa, guess, *swap = np.exp(point)
        odds = np.column_stack([ones, np.append(swap, 0)[distance], guess * ones])
        return -np.log(Chances(np.full(1, kappa), odds).joint(errors).sum(1)).sum()

    limits = np.log([(0.05, 2000)] + [(1e-6, 1e3)] * (1 + swaps))
    starts = [np.array([2.0] + [odds] * (1 + swaps)) for odds in (-1.0, -3.0)]
    best = min((search.descend(cost, start, limits) for start in starts), key=cost)
    at_limit = np.abs(limits[0] - best[0]).min() < search.NEAR
    warning = "kappa is at the end of its range" if at_limit else ""
    on_bound = ["kappa"] if at_limit else []
    if np.abs(limits[1:] - best[1:, None]).min() < search.NEAR:
        on_bound.append("odds")
    return Estimate({"kappa": float(np.exp(best[0]))}, {}, -cost(best), warning, tuple(on_bound))


MODEL = Model(
    citation="Radmard, Bays & Lengyel (2025), Appendix A",
    parameters=(KAPPA, GUESS, SWAP),
    density=density,
    sample=sample,
    program=PROGRAM,
    stan_data=stan_data,
    needs=("probe",),
    for_single_items="two_component",
    concentration="kappa",
    informed=informed,
    maximise=maximise,
    with_shared=with_shared,
)
