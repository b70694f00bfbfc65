"""Lets Stan move each subject in units of that subject's own posterior SD.

A subject's deviation from the population is tied to the population's mean and SD: by the prior if
the subject has few trials, and by the likelihood if many. Either tie lengthens the sampler's paths.
So Stan samples `raw`, the deviation less its mean and over its SD, given the population. Those two
come from a quadratic approximation to the subject's log-likelihood, the `Guide`.

This is a change of variables with its Jacobian. A poor guide costs time, and leaves the posterior
as it is. With no information, `raw` is the usual non-centred deviation.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from misrecall.behaviour import pointwise
from misrecall.behaviour.cells import Indices
from misrecall.behaviour.model import Array

SPREAD = 0.5  # between subjects while the guide is sought, as a share of a parameter's `scale`
TRUSTED = 1 / 3  # a standard error, likewise: the guide fades out for wider ones
MOST_STEPS, LEAST_GAIN = 40, 0.05  # of that search, with the gain in log density

STAN_FUNCTIONS = """
  // Standard deviates, with a column for each level. A level's coefficients are root * deviation,
  // and `pull` is the slope of its log-likelihood where they are zero.
  matrix placed_lp(matrix raw, matrix root, array[] matrix curvature, vector pull) {
    matrix[rows(raw), cols(raw)] pulled = root' * to_matrix(pull, rows(raw), cols(raw));
    matrix[rows(raw), cols(raw)] deviation;
    for (s in 1:cols(raw)) {
      matrix[rows(raw), rows(raw)] factor
        = cholesky_decompose(add_diag(quad_form_sym(curvature[s], root), 1));
      vector[rows(raw)] moved = raw[:, s] + mdivide_left_tri_low(factor, pulled[:, s]);
      deviation[:, s] = mdivide_right_tri_low(moved', factor)';
      target += -sum(log(diagonal(factor)));
    }
    return deviation;
  }
"""
# Where every parameter varies by subject and by nothing else, their means are placed likewise.
# That straightens the ridges along which a model's parameters trade off.
STAN_CENTRE = """
  // The population's means, given its SDs. `prior` has a rough mean and SD for each.
  vector centre_lp(matrix raw, vector spread, array[] matrix curvature, vector slope,
                   matrix prior) {
    int free = rows(raw);
    matrix[free, free] pooled = rep_matrix(0, free, free);
    vector[free] pull = rep_vector(0, free);
    for (s in 1:size(curvature)) {
      vector[free] own = segment(slope, (s - 1) * free + 1, free);
      matrix[free, free] factor
        = cholesky_decompose(add_diag(quad_form_diag(curvature[s], spread), 1));
      matrix[free, free] lost
        = mdivide_left_tri_low(factor, diag_pre_multiply(spread, curvature[s]));
      pooled += curvature[s] - crossprod(lost);
      pull += own - lost' * mdivide_left_tri_low(factor, spread .* own);
    }
    matrix[free, 1] deviation
      = placed_lp(raw, diag_matrix(prior[:, 2]), {pooled}, pull - pooled * prior[:, 1]);
    return prior[:, 1] + prior[:, 2] .* deviation[:, 1];
  }
"""


@dataclass(frozen=True)
class Columns:
    """Of a design. Each belongs to one parameter, and has a coefficient at each level."""

    values: Array
    "(trial, column)"
    parameter: Indices
    "Each column's."
    level: Indices
    "Each trial's, counting from 0."

    @property
    def shape(self) -> tuple[int, int]:
        """Of the coefficients: (level, column)."""
        return int(self.level.max()) + 1, len(self.parameter)

    def matrix(self, parameter: int) -> sparse.csr_array:
        """(trial, coefficient): what each adds to this parameter."""
        (levels, size), (trial, column) = self.shape, np.nonzero(self.values)
        values = self.values[trial, column] * (self.parameter[column] == parameter)
        places = trial, self.level[trial] * size + column
        return sparse.csr_array((values, places), shape=(len(self.level), levels * size))


@dataclass(frozen=True)
class Guide:
    """Near its peak, a level's log-likelihood is about u'(slope - cross β) - u' curvature u / 2.

    Here u holds the level's own coefficients, and β the population's.
    """

    slope: Array
    "(level, u)"
    cross: Array
    "(level, u, β)"
    curvature: Array
    "(level, u, u)"

    def stan_data(self, suffix: str = "") -> dict[str, Array]:
        return {
            f"guide_slope{suffix}": self.slope.ravel(),
            f"guide_cross{suffix}": self.cross.reshape(self.slope.size, -1),
            f"guide_curvature{suffix}": self.curvature,
        }

    def raw(self, deviation: Array, root: Array, beta: Array) -> Array:
        """Undoes `placed_lp`, so that chains can start far apart, wherever the guide points."""
        factor = np.linalg.cholesky(np.eye(len(root)) + root.T @ self.curvature @ root)
        pulled = (self.slope - self.cross @ beta) @ root
        moved = factor.transpose(0, 2, 1) @ deviation.T[..., None]
        return (moved - np.linalg.solve(factor, pulled[..., None]))[..., 0].T

    def raw_centre(self, centre: Array, spread: Array, prior: Array) -> Array:
        """Likewise for `centre_lp`."""
        kept = np.linalg.inv(np.eye(len(spread)) + self.curvature * spread**2)
        pooled = (kept @ self.curvature).sum(0, keepdims=True)
        slope = (kept @ self.slope[..., None]).sum(0).T
        mean, sd = prior.T
        return Guide(slope, pooled, pooled).raw(((centre - mean) / sd)[:, None], np.diag(sd), mean)


def stan_declarations(levels: str, size: str, fixed: str, suffix: str = "") -> str:
    """Those of `Guide.stan_data`."""
    return f"""
  vector[{levels} * {size}] guide_slope{suffix};
  matrix[{levels} * {size}, {fixed}] guide_cross{suffix};
  array[{levels}] matrix[{size}, {size}] guide_curvature{suffix};"""


def guides(
    log_density: Callable[[Array], Array],
    scales: Array,
    offsets: Array,
    fixed: Columns,
    prior: Array,
    groups: Sequence[Columns],
) -> list[Guide]:
    """One for each of the `groups`, at the peak of the posterior under rough normal priors.

    `log_density` gives each trial's, from the parameters on their links' scales as (parameter,
    trial), to which `offsets` are added. `prior` has a mean and an SD for each column of `fixed`.
    """
    matrices = [
        sparse.hstack([own.matrix(index) for own in (fixed, *groups)], format="csr")
        for index in range(len(scales))
    ]
    spreads = [np.tile(SPREAD * scales[own.parameter], own.shape[0]) for own in groups]
    sd = np.concatenate([prior[:, 1], *spreads])
    mean = np.pad(prior[:, 0], (0, len(sd) - len(prior)))

    def linked(point: Array) -> Array:
        return offsets + np.array([own @ point for own in matrices])

    def height(point: Array) -> float:
        return log_density(linked(point)).sum() - np.square((point - mean) / sd).sum() / 2

    # Newton's method, with the outer product of the trials' scores for the curvature.
    point, top, gain = mean, height(mean), np.inf
    for count in range(MOST_STEPS + 1):
        slopes = pointwise.slopes(log_density, linked(point), scales)
        first, *rest = (own * slope[:, None] for own, slope in zip(matrices, slopes, strict=True))
        scores = sum(rest, first)
        gradient, curvature = scores.sum(0), (scores.T @ scores).tocsr()
        if gain < LEAST_GAIN or count == MOST_STEPS:
            break
        step = spsolve(curvature + sparse.diags_array(sd**-2), gradient - (point - mean) / sd**2)
        step /= max(np.abs((linked(step) - offsets) / scales[:, None]).max(), 1)
        gain = 0
        for share in 0.5 ** np.arange(6):
            if (reached := height(point + share * step)) > top:
                point, top, gain = point + share * step, reached, reached - top
                break

    found, start, beta = [], len(prior), point[: len(prior)]
    for group in groups:
        levels, size = group.shape
        places = np.arange(start, start + levels * size).reshape(levels, size)
        cross = curvature[places.ravel()][:, : len(beta)].toarray().reshape(levels, size, -1)
        within = np.array([curvature[own][:, own].toarray() for own in places])
        slope = gradient[places] + cross @ beta + (within @ point[places][..., None])[..., 0]
        # A wide likelihood is far from normal, often with a plateau. It is best left non-centred.
        weight = within @ np.linalg.inv(within + np.diag((TRUSTED * scales[group.parameter]) ** -2))
        slope, cross, within = (weight @ slope[..., None])[..., 0], weight @ cross, weight @ within
        # Stan refuses a matrix that rounding has made asymmetric.
        found.append(Guide(slope, cross, (within + within.transpose(0, 2, 1)) / 2))
        start += levels * size
    return found
