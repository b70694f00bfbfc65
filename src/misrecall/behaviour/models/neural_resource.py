"""Items share a fixed rate of noisy spikes, and each is decoded from its own.

An item gets a Poisson number of spikes with mean gain/N, each a von Mises sample of its feature.
By default their information adds up (Schneegans, Taylor & Bays 2020). In the variant `exact`, the
response is their circular mean (Bays 2014). With no spikes the response is a guess.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy import interpolate, special

from misrecall.behaviour.models.base import Fragment, Model
from misrecall.behaviour.models.shared import cells, error_grid, precision, spike_counts
from misrecall.behaviour.models.shared.cells import UNIFORM, Cell
from misrecall.trials import Array

EXACT_ERRORS = error_grid.angles(64)[::-1]
_ROOTS, _WEIGHTS = special.roots_legendre(256)
QUARTER_CIRCLE, QUARTER_WEIGHTS = (_ROOTS + 1) * np.pi / 4, _WEIGHTS * np.pi / 4

PARAMETERS = (spike_counts.GAIN, spike_counts.KAPPA)
SOFT_FLOOR = 1e-9  # a series cannot follow the kink of a hard one


def program(shifted: bool = False) -> Fragment:
    return Fragment(
        name="neural_resource",
        functions=spike_counts.STAN_FUNCTIONS + error_grid.STAN_FUNCTIONS,
        data=cells.SET_SIZE_DATA
        + spike_counts.STAN_DATA
        + error_grid.STAN_DATA
        + "vector[nodes] to_node; // cos(error) - 1",
        likelihood=f"""
        matrix[levels, sizes] chance
          = level_chances(own[1], set_size, counts, log_factorial, pooling);
        matrix[levels, 2] recall = decoded(exp(own[2]), spikes, series);
        matrix[nodes, sizes] density
          = exp(to_node * recall[:, 1]') * diag_pre_multiply(recall[:, 2], chance);
        vector[nodes * sizes] table = log(to_vector(density) + {SOFT_FLOOR * shifted});
        target += sum({error_grid.stan_reading("1", shifted)});
        """,
        shifted=None if shifted else program(shifted=True),
    )


def stan_data(trials: xr.Dataset) -> dict[str, Any]:
    cell = Cell.of(trials)
    return {
        **cells.set_size_data(trials),
        **spike_counts.stan_data(),
        **error_grid.stan_data(cell.cosines[:, :1], cell.set_size),
        "to_node": np.cos(error_grid.angles(error_grid.STAN_NODES)) - 1,
    }


def density(cell: Cell, gain: float, kappa: float) -> Array:
    kinds = np.zeros((len(cell), 2))
    for size, (rows, sized) in cell.by_set_size.items():
        counts, chance = spike_counts.distribution(gain / size)
        kappas = spike_counts.concentration(counts[1:], kappa)
        kinds[rows, 0] = precision.von_mises(sized.cosines[:, :1], kappas) @ chance[1:]
        kinds[rows, 1] = chance[0] * UNIFORM
    return kinds


def sample(cell: Cell, rng: np.random.Generator, gain: float, kappa: float) -> Array:
    counts = rng.poisson(gain / cell.set_size)
    return cell.items[:, 0] + rng.vonmises(0, spike_counts.concentration(counts, kappa))


def circular_mean_density(errors: Array, mean: float, kappa: float) -> Array:
    """Of the direction of the sum of a Poisson number of unit steps, each of them von Mises."""
    rate, along = mean / special.i0(kappa), kappa * np.abs(np.cos(errors))
    sine, silent = np.sin(QUARTER_CIRCLE), np.exp(-mean)

    # The terms for no spike and one spike oscillate the most, so they are integrated by hand.
    wave = rate * special.j0(np.outer(along, np.tan(QUARTER_CIRCLE)))
    away = (np.exp(wave - mean) - silent * (1 + wave)) @ (sine * QUARTER_WEIGHTS)
    away += silent * (1 + rate * np.exp(-along))

    swing = np.outer(along, sine)
    growth = (special.i1(swing) * np.exp(rate * special.i0(swing) - mean)) @ QUARTER_WEIGHTS
    both = 2 * (np.exp(rate - mean) + along * rate * growth)
    return np.where(np.cos(errors) > 0, both - away, away) * UNIFORM


def exact_density(cell: Cell, gain: float, kappa: float) -> Array:
    kinds = np.zeros((len(cell), 2))
    for size, (rows, sized) in cell.by_set_size.items():
        guessed = np.exp(-gain / size) * UNIFORM
        table = np.maximum(circular_mean_density(EXACT_ERRORS, gain / size, kappa), guessed)
        curve = interpolate.CubicSpline(EXACT_ERRORS, np.log(table), bc_type="clamped")
        kinds[rows, 0] = np.maximum(np.exp(curve(np.arccos(sized.cosines[:, 0]))) - guessed, 0)
        kinds[rows, 1] = guessed
    return kinds


def exact_sample(cell: Cell, rng: np.random.Generator, gain: float, kappa: float) -> Array:
    counts = rng.poisson(gain / cell.set_size)
    trial, spikes = np.repeat(np.arange(len(cell)), counts), rng.vonmises(0, kappa, counts.sum())
    sine, cosine = (np.bincount(trial, part(spikes), len(cell)) for part in (np.sin, np.cos))
    guesses = rng.uniform(-np.pi, np.pi, len(cell))
    return cell.items[:, 0] + np.where(counts > 0, np.arctan2(sine, cosine), guesses)


MODEL = Model(
    citation="Bays (2014); Schneegans, Taylor & Bays (2020)",
    parameters=PARAMETERS,
    density=cells.over_cells(density),
    sample=cells.over_cells(sample),
    program=program(),
    stan_data=stan_data,
    cell_density=density,
    spans_set_sizes=True,
    target_only=True,
    most_cells=1000,
    cross_validated=False,
)
VARIANTS = {
    "exact": replace(
        MODEL,
        density=cells.over_cells(exact_density),
        sample=cells.over_cells(exact_sample),
        cell_density=exact_density,
        methods=("ml",),
    )
}
