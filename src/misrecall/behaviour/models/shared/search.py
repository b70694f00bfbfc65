"""The least of a negative log-likelihood within limits, and its profile intervals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import optimize

from misrecall.behaviour.models.shared.shares import DROP
from misrecall.trials import Array

NEAR = 0.01  # to a limit, on a link's scale
STEP = 0.01  # for the curvature
TIGHT = 0.2  # a standard error below which the curvature is trusted

Cost = Callable[[Array], float]


@dataclass(frozen=True)
class Peak:
    """A local maximum of the likelihood, and the (parameter, 2) limits that it was sought in."""

    point: Array
    limits: Array
    cost: float


def climb(cost: Cost, start: Array, limits: Array) -> Peak:
    point = descend(cost, start, limits)
    return Peak(point, limits, cost(point))


def descend(cost: Cost, start: Array, limits: Array) -> Array:
    start = np.clip(start, limits[:, 0], limits[:, 1])
    # With slopes near 1, the first step cannot leap to a limit, where a link is flat.
    scale = max(abs(cost(start)), 1.0)
    found = optimize.minimize(
        lambda point: cost(point) / scale,
        start,
        method="L-BFGS-B",
        bounds=limits,
        options={"ftol": 1e-11, "gtol": 1e-7},
    )
    return found.x


def contenders(peaks: Sequence[Peak]) -> list[Peak]:
    """The distinct peaks that lie within the 95% region, the best first."""
    best, *others = sorted(peaks, key=lambda peak: peak.cost)
    kept = [best]
    for peak in others:
        repeated = any(
            np.array_equal(candidate.limits, peak.limits) and peak.cost - candidate.cost < 0.01
            for candidate in kept
        )
        if peak.cost < best.cost + DROP and not repeated:
            kept.append(peak)
    return kept


def interval(cost: Cost, peaks: Sequence[Peak], index: int) -> Array:
    """One parameter's 95% interval, which spans those about all of the `contenders`."""
    edges = [
        _edge(cost, peak, peaks[0].cost, index, end) for peak in peaks for end in peak.limits[index]
    ]
    return np.array([min(edges), max(edges)])


def loose(cost: Cost, peaks: Sequence[Peak], limits: Array) -> list[int]:
    """The parameters whose intervals might reach a limit, judged by the curvature at the peak."""
    point, steps = peaks[0].point, STEP * np.eye(len(limits))
    ahead = np.array([cost(point + step) for step in steps]) - peaks[0].cost
    curvature = np.diag(ahead + [cost(point - step) - peaks[0].cost for step in steps])
    for i, j in combinations(range(len(point)), 2):
        both = cost(point + steps[i] + steps[j]) - peaks[0].cost
        curvature[i, j] = curvature[j, i] = both - ahead[i] - ahead[j]
    if len(peaks) > 1 or not np.linalg.eigvalsh(curvature).min() > 1e-9:
        return list(range(len(point)))
    errors = STEP * np.sqrt(np.diag(np.linalg.inv(curvature)))
    room = np.abs(limits - point[:, None]).min(1)
    return np.flatnonzero((errors > TIGHT) | (room < 4 * errors)).tolist()


def reaches(cost: Cost, peaks: Sequence[Peak], index: int, limits: Array) -> bool:
    """Whether one parameter's `interval` reaches one of its `limits`."""
    for peak in peaks:
        for end in set(peak.limits[index]) & set(limits):
            if _edge(cost, peak, peaks[0].cost, index, end, exact=False) == end:
                return True
    return False


def _edge(
    cost: Cost, peak: Peak, least: float, index: int, end: float, exact: bool = True
) -> float:
    """Where one parameter's profile has fallen by `DROP` on the way to `end`, or else `end`."""
    inside = peak.point  # each search starts from the last point inside, to follow a curved ridge
    known = {peak.point[index]: peak.cost}

    def excess(value: float) -> float:
        nonlocal inside
        if value not in known:
            pinned = peak.limits.copy()
            pinned[index] = value
            found = climb(cost, inside, pinned)
            known[value] = found.cost
            if found.cost < least + DROP:
                inside = found.point
        return np.sqrt(max(known[value] - least, 0)) - np.sqrt(DROP)  # nearly a straight line

    near, step = peak.point[index], np.copysign(0.1 if exact else 1, end - peak.point[index])
    while near != end:
        far = np.clip(near + step, *peak.limits[index])
        if excess(far) > 0:
            return optimize.brentq(excess, near, far, xtol=1e-4) if exact else near
        near, step = far, 2 * step
    return end
