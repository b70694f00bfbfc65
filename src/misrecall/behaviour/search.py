"""The least of a negative log-likelihood within limits, and its profile intervals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from misrecall.behaviour.likelihood import DROP
from misrecall.behaviour.model import Array

NEAR = 0.01  # to a limit, on a link's scale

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
            np.array_equal(own.limits, peak.limits) and peak.cost - own.cost < 0.01 for own in kept
        )
        if peak.cost < best.cost + DROP and not repeated:
            kept.append(peak)
    return kept


def interval(cost: Cost, peaks: Sequence[Peak], index: int) -> Array:
    """One parameter's 95% interval, which spans those about all of the `contenders`."""
    edges = [
        _edge(cost, own, peaks[0].cost, index, end) for own in peaks for end in own.limits[index]
    ]
    return np.array([min(edges), max(edges)])


def _edge(cost: Cost, peak: Peak, least: float, index: int, end: float) -> float:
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

    near, step = peak.point[index], np.copysign(0.1, end - peak.point[index])
    while near != end:
        far = np.clip(near + step, *peak.limits[index])
        if excess(far) > 0:
            return optimize.brentq(excess, near, far, xtol=1e-4)
        near, step = far, 2 * step
    return end
