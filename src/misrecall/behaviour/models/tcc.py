"""Target confusability competition: the option with the strongest noisy signal is reported.

Each option's signal is normal with SD 1, about `strength` times its similarity to the target.
There is one option for each degree of the stimulus: 360 colours, or 180 orientations. Similarity
is an exponential stand-in for the function that the authors measured, and the noise is
independent, so `strength` is not their d′.
"""

from functools import cache
from typing import Any

import numpy as np
import xarray as xr
from numpy.polynomial import chebyshev
from scipy import special

from misrecall.behaviour import cells, posteriors
from misrecall.behaviour.cells import Cell, Indices
from misrecall.behaviour.model import Array, Model, Parameter

WIDTH = 20.0  # of the similarity, in degrees of the full circle
STRONGEST = 8
TERMS = 24
STEP = 0.2  # of the integral over the winning signal

PROGRAM = posteriors.program(
    "tcc",
    data=f"matrix[trials, {TERMS}] series; // each log probability, as a Chebyshev series",
    transformed_data=f"""
    vector[{TERMS}] order = linspaced_vector({TERMS}, 0, {TERMS - 1});
    matrix[subjects, {TERMS}] summed;
    for (s in 1:subjects) {{
      summed[s] = rep_row_vector(1, count[s]) * series[first[s]:(first[s] + count[s] - 1)];
    }}
    """,
    priors="centre[1] ~ normal(0.5, 1);",
    likelihood=f"""
    real scaled = fmin(2 * exp(own[1]) / {STRONGEST} - 1, 0.99999); // the series ends at 1
    target += summed[s] * cos(acos(scaled) * order);
    """,
)


def log_masses(strength: float, options: int, width: float = WIDTH) -> Array:
    """The log probability of one option that is 0, 1, … options/2 steps from the target."""
    degrees = np.arange(options // 2 + 1) * 360 / options
    similarity = (np.exp(-degrees / width) - np.exp(-180 / width)) / -np.expm1(-180 / width)
    noise = np.arange(-6, strength + 8, STEP) - strength * similarity[:, None]
    log_below = special.log_ndtr(noise)
    copies = np.where((degrees == 0) | (degrees == 180), 1, 2)
    wins = np.exp(copies @ log_below - log_below - noise**2 / 2)
    return np.log(wins.sum(1) * STEP / np.sqrt(2 * np.pi))


def steps_from_target(cell: Cell) -> Indices:
    return np.rint(np.arccos(cell.cosines[:, 0]) * cell.period_degrees / (2 * np.pi)).astype(int)


@cache
def series(options: int) -> Array:
    points = chebyshev.chebpts1(TERMS)
    values = [log_masses(STRONGEST * (point + 1) / 2, options) for point in points]
    return chebyshev.chebfit(points, values, TERMS - 1).T.astype(float)


def stan_data(trials: xr.Dataset) -> dict[str, Any]:
    cell = Cell.of(trials)
    return {"series": series(cell.period_degrees)[steps_from_target(cell)]}


def density(cell: Cell, strength: float) -> Array:
    """An option's mass is spread over its arc, which puts it on the other models' scale."""
    options = cell.period_degrees
    mass = np.exp(log_masses(strength, options))[steps_from_target(cell)]
    return np.column_stack([mass * options / (2 * np.pi), np.zeros(len(cell))])


def sample(cell: Cell, rng: np.random.Generator, strength: float) -> Array:
    options = cell.period_degrees
    steps = np.arange(options) - options // 2
    mass = np.exp(log_masses(strength, options))[np.abs(steps)]
    chosen = rng.choice(steps, len(cell), p=mass / mass.sum()) + rng.uniform(-0.5, 0.5, len(cell))
    return cell.items[:, 0] + chosen * 2 * np.pi / options


MODEL = Model(
    citation="Schurgin, Wixted & Brady (2020), with a stand-in for their similarity function",
    parameters=(
        Parameter(
            "strength", "the target's signal, in SDs of noise", "log", 0.7, (0.01, STRONGEST)
        ),
    ),
    density=cells.over_cells(density),
    sample=cells.over_cells(sample),
    program=PROGRAM,
    stan_data=stan_data,
    cell_density=density,
    cross_validated=False,
)
