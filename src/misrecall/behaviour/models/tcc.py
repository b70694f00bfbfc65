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

from misrecall.behaviour.models.base import Fragment, Model, Parameter
from misrecall.behaviour.models.shared import cells, error_grid
from misrecall.behaviour.models.shared.cells import Cell
from misrecall.trials import Array

WIDTH = 20.0  # of the similarity, in degrees of the full circle
STRONGEST = 8
TERMS = 24
STEP = 0.2  # of the integral over the winning signal
SIMILARITY_TERMS = 12

STRENGTH = Parameter(
    "strength",
    "the target's signal, in SDs of noise",
    "log",
    0.7,
    (0.01, STRONGEST),
    "normal(0.5, 1)",
)

STAN_SCALED = f"""
    real scaled = fmin(2 * exp(own[1]) / {STRONGEST} - 1, 0.99999); // the series ends at 1
"""
STAN_ORDER = f"""
    vector[{TERMS}] order = linspaced_vector({TERMS}, 0, {TERMS - 1});
"""
# A bias moves the responses between the options, so each needs the probabilities of two.
SHIFTED = Fragment(
    name="tcc",
    functions=error_grid.CHEBYSHEV,
    data=f"real options; matrix[{SIMILARITY_TERMS}, {TERMS}] surface;",
    transformed_data=STAN_ORDER,
    likelihood=f"""{STAN_SCALED}\
    matrix[1, {SIMILARITY_TERMS}] curve = to_matrix((surface * cos(acos(scaled) * order))');
    array[count[s]] int ones = rep_array(1, count[s]);
    vector[count[s]] steps = acos((to_items[a:b, 1] + 1) * (1 - 1e-12)) * (options / (2 * pi()));
    vector[count[s]] extra = steps - floor(steps);
    real decay = 360 / (options * {WIDTH});
    vector[count[s]] nearer = 2 * exp(-decay * floor(steps));
    target += sum(log((1 - extra) .* exp(chebyshev(nearer - 1, curve, ones))
                      + extra .* exp(chebyshev(nearer * exp(-decay) - 1, curve, ones))));
    """,
)
PROGRAM = Fragment(
    name="tcc",
    data=f"matrix[trials, {TERMS}] series; // each log probability, as a Chebyshev series",
    transformed_data=f"""{STAN_ORDER}\
    matrix[cells, {TERMS}] summed;
    for (s in 1:cells) {{
      summed[s] = rep_row_vector(1, count[s]) * series[first[s]:(first[s] + count[s] - 1)];
    }}
    """,
    likelihood=f"""{STAN_SCALED}\
    target += summed[s] * cos(acos(scaled) * order);
    """,
    shifted=SHIFTED,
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


def masses_at(cell: Cell, logs: Array) -> Array:
    """From `log_masses`. A response between two options gets a share of each."""
    steps = np.arccos(cell.cosines[:, 0]) * cell.period_degrees / (2 * np.pi)
    return np.interp(steps, np.arange(len(logs)), np.exp(logs))


@cache
def tabulated(options: int) -> tuple[Array, Array]:
    """The log masses of (strength, step), and the matrix that makes them a series in strength."""
    points = chebyshev.chebpts1(TERMS)
    logs = np.array([log_masses(STRONGEST * (point + 1) / 2, options) for point in points])
    return logs, np.linalg.inv(chebyshev.chebvander(points, TERMS - 1)).astype(float)


def stan_data(trials: xr.Dataset) -> dict[str, Any]:
    cell = Cell.of(trials)
    logs, to_series = tabulated(cell.period_degrees)
    likeness = 2 * np.exp(-np.linspace(0, 180, logs.shape[1]) / WIDTH) - 1
    return {
        "series": (to_series @ np.log([masses_at(cell, row) for row in logs])).T,
        "options": float(cell.period_degrees),
        "surface": chebyshev.chebfit(likeness, (to_series @ logs).T, SIMILARITY_TERMS - 1),
    }


def density(cell: Cell, strength: float) -> Array:
    """Mass per option becomes mass per radian, which puts it on the other models' scale."""
    options = cell.period_degrees
    mass = masses_at(cell, log_masses(strength, options))
    return np.column_stack([mass * options / (2 * np.pi), np.zeros(len(cell))])


def sample(cell: Cell, rng: np.random.Generator, strength: float) -> Array:
    options = cell.period_degrees
    steps = np.arange(options) - options // 2
    mass = np.exp(log_masses(strength, options))[np.abs(steps)]
    chosen = rng.choice(steps, len(cell), p=mass / mass.sum())
    chosen = chosen + rng.triangular(-1, 0, 1, len(cell))
    return cell.items[:, 0] + chosen * 2 * np.pi / options


MODEL = Model(
    citation="Schurgin, Wixted & Brady (2020), with a stand-in for their similarity function",
    parameters=(STRENGTH,),
    density=cells.over_cells(density),
    sample=cells.over_cells(sample),
    program=PROGRAM,
    stan_data=stan_data,
    cell_density=density,
    target_only=True,
    most_cells=5000,
    cross_validated=False,
)
