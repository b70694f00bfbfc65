"""The mixture by maximum likelihood, with intervals from the profile likelihood."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special, stats

from misrecall import circular

KAPPA_RANGE = (0.1, 2000.0)
START_KAPPAS = np.geomspace(0.3, 1000, 16)
STARTS = 3
DROP = stats.chi2.ppf(0.95, 1) / 2  # in log-likelihood, at the edge of a 95% interval
TINY = 1e-12

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Estimate:
    """Arrays follow `mixture.PARAMETERS`: κ, and the shares of targets, swaps and guesses."""

    values: Array
    log_likelihood: float
    lower: Array | None = None
    upper: Array | None = None


def maximise(
    errors: Array, *, swaps: bool = True, intervals: bool = False, cautious: bool = False
) -> Estimate:
    """Fit (trial, item) errors whose first column is the target's.

    Without `swaps` it is the two-component model. `cautious` adds one imagined trial of each kind,
    for prediction: a share of exactly zero would make a later guess all but impossible.
    """
    surface = _Surface(errors if swaps else errors[:, :1], float(cautious))
    best = min((surface.descend(start) for start in surface.starts()), key=surface.cost)
    found = Estimate(_natural(best), -surface.cost(best) * surface.trials)
    if not intervals:
        return found
    # log κ and the three shares are each linear in the point.
    directions = np.array([[1, 0, 0], [0, -1, -1], [0, 1, 0], [0, 0, 1]], dtype=float)
    lower, upper = (
        np.array([_natural(surface.edge(best, sign * d))[i] for i, d in enumerate(directions)])
        for sign in (1, -1)
    )
    return Estimate(found.values, found.log_likelihood, lower, upper)


def _natural(point: Array) -> Array:
    shares = np.clip([1 - point[1] - point[2], point[1], point[2]], 0, 1)
    return np.array([np.exp(point[0]), *np.where(shares < 1e-9, 0, shares)])


class _Surface:
    """The mean negative log-likelihood, over points (log κ, swap share, guess share)."""

    def __init__(self, errors: Array, imagined: float) -> None:
        present = np.isfinite(errors)
        others = present[:, 1:].sum(1, keepdims=True)
        self.closeness = np.nan_to_num(np.cos(errors) - 1)
        self.share = present[:, 1:] / np.maximum(others, 1)
        self.trials, self.singles = len(errors), int((others == 0).sum())
        self.swaps = bool(others.any())
        self.imagined = imagined * np.array([1, self.swaps, 1])
        self.bounds = [tuple(np.log(KAPPA_RANGE)), (0, self.swaps * (1 - 1e-6)), (0, 1)]
        self._last: tuple[bytes, tuple[float, Array]] = (b"", (0.0, np.zeros(3)))

    def _densities(self, kappa: float) -> tuple[Array, Array]:
        """Of each (kind, trial), and their slopes along log κ."""
        each = np.exp(kappa * self.closeness) / (2 * np.pi * special.i0e(kappa))
        slope = kappa * each * (self.closeness + 1 - circular.resultant_length(kappa))

        def kinds(values: Array, guess: float) -> Array:
            swap = np.einsum("ti,ti->t", values[:, 1:], self.share)
            return np.stack([values[:, 0], swap, np.full(self.trials, guess)])

        return kinds(each, 0.5 / np.pi), kinds(slope, 0.0)

    def with_slope(self, point: Array) -> tuple[float, Array]:
        if point.tobytes() != self._last[0]:
            shares = np.maximum([1 - point[1] - point[2], point[1], point[2]], TINY)
            densities, slopes = self._densities(np.exp(point[0]))
            total = shares @ densities
            # A trial with one item cannot swap, so its other shares are scaled up.
            value = np.log(total).sum() - self.singles * np.log1p(-point[1])
            value += self.imagined @ np.log(shares)
            by_share = densities @ (1 / total) + self.imagined / shares
            slope = np.array([(shares @ slopes / total).sum(), *(by_share[1:] - by_share[0])])
            slope[1] += self.singles / (1 - point[1])
            self._last = point.tobytes(), (-value / self.trials, -slope / self.trials)
        return self._last[1]

    def cost(self, point: Array) -> float:
        return self.with_slope(point)[0]

    def starts(self) -> list[Array]:
        """The peaks along a grid of κ. At each κ, expectation-maximisation sets the shares."""
        points = []
        for kappa in START_KAPPAS:
            densities, shares = self._densities(kappa)[0], np.array([0.6, 0.2, 0.2])
            for _ in range(20):
                counts = shares * (densities @ (1 / (shares @ densities))) + 0.1
                shares = counts / counts.sum()
            points.append(np.array([np.log(kappa), shares[1] * self.swaps, shares[2]]))
        costs = np.array([np.inf, *map(self.cost, points), np.inf])
        peaks = np.flatnonzero((costs[1:-1] <= costs[:-2]) & (costs[1:-1] <= costs[2:]))
        return [points[index] for index in peaks[costs[peaks + 1].argsort()][:STARTS]]

    def descend(self, start: Array) -> Array:
        return min(start, self._solve(self.with_slope, start, []), key=self.cost)

    def edge(self, best: Array, direction: Array) -> Array:
        """The point of the 95% region that lies lowest along `direction`."""
        limit = self.cost(best) + DROP / self.trials
        within = {
            "type": "ineq",
            "fun": lambda point: (limit - self.cost(point)) * self.trials,
            "jac": lambda point: -self.with_slope(point)[1] * self.trials,
        }
        scale = 0.1 / np.sqrt(self.trials)  # so that the first step is about an SE long
        found = self._solve(lambda p: (scale * direction @ p, scale * direction), best, [within])
        if within["fun"](found) > -0.01:  # type: ignore[operator]
            return found
        return np.full(3, np.nan)

    def _solve(
        self, cost: Callable[[Array], tuple[float, Array]], start: Array, constraints: list[dict]
    ) -> Array:
        shares = optimize.LinearConstraint([[0, 1, 1]], -np.inf, 1)
        return optimize.minimize(
            cost,
            start,
            jac=True,
            method="SLSQP",
            bounds=self.bounds,
            constraints=[shares, *constraints],
            options={"ftol": 1e-7 if constraints else 1e-12, "maxiter": 200},
        ).x
