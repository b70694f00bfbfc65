"""A hierarchy in which each subject's log-likelihood is quadratic, so that it integrates exactly.

Subject s has the log-likelihood x'h − x'Hx/2, where x holds β and that subject's u ~ N(0, Σ).
Σ is given by its `shape`: the log SDs, and then the inverse tanh of the partial correlations.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from misrecall.behaviour.design import priors
from misrecall.behaviour.design.regression import Grouping
from misrecall.trials import Array

STRIDE = 0.7  # the most that a shape moves before the quadratics are fitted again
NUDGE = 1e-5
# Where a shape's posterior is looked at, in standard errors from its peak, and how far at most.
REACHES, FURTHEST = np.array([-9, -6, -4, -3, -2, -1, 0, 1, 2, 3, 4, 6]), 6.0


@dataclass(frozen=True)
class Spread:
    """How the levels of a grouping vary. Shapes may have leading dimensions."""

    grouping: Grouping
    correlation_prior: str

    def factor(self, shape: Array) -> Array:
        """Cholesky's, of the correlations."""
        size = len(self.grouping.members)
        partial = np.zeros((*shape.shape[:-1], size, size))
        partial[..., *self.grouping.pairs] = np.tanh(shape[..., size:])
        left = np.cumprod(1 - partial**2, axis=-1) / (1 - partial**2)
        return (partial + np.eye(size)) * np.sqrt(left)

    def root(self, shape: Array) -> Array:
        return np.exp(shape[..., : len(self.grouping.members), None]) * self.factor(shape)

    def log_priors(self, shape: Array) -> Array:
        """Of each entry, with its Jacobian. A correlation's is from Lewandowski et al. (2009)."""
        found, members = np.zeros_like(shape), self.grouping.members
        for index, member in enumerate(members):
            log_sd = shape[..., index]
            found[..., index] = priors.log_density(member.prior, np.exp(log_sd)) + log_sd
        for index, earlier in enumerate(self.grouping.pairs[1], len(members)):
            stop = next(span.stop for span in self.grouping.spans if earlier in span)
            power = priors.numbers(self.correlation_prior)[0] + (stop - earlier - 2) / 2
            found[..., index] = -2 * power * np.log(np.cosh(shape[..., index]))
        return found


@dataclass(frozen=True)
class Given:
    """The posterior given Σ: β is normal, and so is each u, about `shift` − `pull` β."""

    mean: Array
    covariance: Array
    shift: Array
    pull: Array
    within: Array
    "The covariance of each u, given β."
    log_evidence: float

    def joint(self) -> tuple[Array, Array]:
        """The mean and covariance of each subject's x."""
        fixed = len(self.mean)
        of_beta = np.hstack([np.tile(np.eye(fixed), (len(self.pull), 1, 1)), -self.pull])
        mean, covariance = of_beta @ self.mean, of_beta @ self.covariance @ of_beta.mT
        mean[:, fixed:] += self.shift
        covariance[:, fixed:, fixed:] += self.within
        return mean, covariance

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Of β and u. They come in opposite pairs, which steadies their mean."""
        fixed, half = len(self.mean), (count + 1) // 2
        noise = rng.standard_normal((half, fixed + self.shift.size))
        noise = np.vstack([noise, -noise])[:count]
        beta = self.mean + noise[:, :fixed] @ np.linalg.cholesky(self.covariance).T
        scatter = np.linalg.cholesky(self.within) @ noise[:, fixed:].T.reshape(
            *self.shift.shape, -1
        )
        return beta, self.shift + np.moveaxis(scatter - self.pull @ beta.T, -1, 0)


@dataclass(frozen=True)
class Linear:
    spread: Spread
    slope: Array
    "h, as (subject, x)."
    curvature: Array
    "H, as (subject, x, x)."
    prior_slope: Array
    prior_curvature: Array
    "Likewise, of the prior of β."

    def given(self, shape: Array) -> Given:
        root, fixed = self.spread.root(shape), len(self.prior_slope)
        slope, cross = self.slope[:, fixed:], self.curvature[:, fixed:, :fixed]
        standard = np.eye(len(root)) + root.T @ self.curvature[:, fixed:, fixed:] @ root
        within = root @ np.linalg.inv(standard) @ root.T
        shift, pull = np.matvec(within, slope), within @ cross
        curvature = (self.curvature[:, :fixed, :fixed] - cross.mT @ pull).sum(0)
        curvature += self.prior_curvature
        total = (self.slope[:, :fixed] - np.vecmat(shift, cross)).sum(0) + self.prior_slope
        covariance = np.linalg.inv(curvature)
        mean = covariance @ total
        volume = np.linalg.slogdet(standard)[1].sum() + np.linalg.slogdet(curvature)[1]
        evidence = ((slope * shift).sum() + total @ mean - volume) / 2
        return Given(mean, covariance, shift, pull, within, evidence)

    def log_posterior(self, shape: Array) -> float:
        return self.given(shape).log_evidence + self.spread.log_priors(shape).sum()

    def climb(self, shape: Array) -> Array:
        """The most probable shape within `STRIDE` of this one."""
        fixed, spread = len(self.prior_slope), self.spread
        of_subjects, cross = self.curvature[:, fixed:, fixed:], self.curvature[:, fixed:, :fixed]
        nudges = NUDGE * np.eye(len(shape))

        def cost(shape: Array) -> tuple[float, Array]:
            given, prior = self.given(shape), spread.log_priors(shape)
            kept = np.eye(of_subjects.shape[1]) - of_subjects @ given.within
            residual = np.matvec(kept, self.slope[:, fixed:] - cross @ given.mean)
            lost = kept @ cross
            by_covariance = residual.T @ residual
            by_covariance += (lost @ given.covariance @ lost.mT - kept @ of_subjects).sum(0)
            root = spread.root(shape)
            slope = np.tensordot(spread.root(shape + nudges) - root, by_covariance @ root)
            slope += spread.log_priors(shape + NUDGE) - prior
            return -given.log_evidence - prior.sum(), -slope / NUDGE

        bounds = np.column_stack([shape - STRIDE, shape + STRIDE])
        options = {"maxiter": 15, "gtol": 0.01}
        return optimize.minimize(cost, shape, jac=True, bounds=bounds, options=options).x

    def shapes(self, peak: Array, count: int, rng: np.random.Generator) -> Array:
        """Draws of each entry from its posterior with the others at their peak."""
        top, drawn = self.log_posterior(peak), []
        for axis, centre in zip(np.eye(len(peak)), peak, strict=True):
            falls = [top - self.log_posterior(peak + step * axis) for step in (-0.1, 0.1)]
            error = 0.1 / np.sqrt(max(sum(falls), 1e-2))
            steps = np.unique(np.clip(error * REACHES, -FURTHEST, FURTHEST))
            falls = [top - self.log_posterior(peak + step * axis) for step in steps]
            fine = np.linspace(steps[0], steps[-1], 400)
            # The signed root of a fall is nearly a straight line.
            roots = np.interp(fine, steps, np.sign(steps) * np.sqrt(np.maximum(falls, 0)))
            below = np.exp(-(roots**2)).cumsum()
            shares = (rng.permutation(count) + 0.5) / count
            drawn.append(centre + np.interp(shares * below[-1], below, fine))
        return np.transpose(drawn)
