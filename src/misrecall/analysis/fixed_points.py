"""The fixed points of any dynamics, given as a function from states to their velocities."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from scipy import optimize

from misrecall.trials import Array

Velocity = Callable[[Array], Array]  # of (..., unit)
STILL, SAME, NUDGE = 1e-6, 1e-2, 1e-6


def fixed_points(
    velocity: Velocity, starts: Array, step: float, seconds: float = 20.0
) -> xr.Dataset:
    """Each distinct `point` that is found, and the fastest `growth` about it; below 0 is stable.

    The search sets out from the (start, unit) states, and from where they are `seconds` later.
    `late_speed` is how fast they still move then, which shows a cycle or a slow manifold.
    """
    late = starts = np.asarray(starts, dtype=float)
    for _ in range(round(seconds / step)):
        late = late + step * velocity(late)

    def jacobian(state: Array) -> Array:
        nudges = NUDGE * np.eye(len(state))
        return (velocity(state + nudges) - velocity(state - nudges)).T / (2 * NUDGE)

    points: list[Array] = []
    for start in [*late, *starts]:
        found = optimize.root(velocity, start, jac=jacobian, options={"maxfev": 200}).x
        if np.abs(velocity(found)).max() < STILL and all(
            np.abs(found - p).max() > SAME for p in points
        ):
            points.append(found)
    return xr.Dataset(
        {
            "point": (("fixed", "unit"), np.reshape(points, (-1, starts.shape[1]))),
            "growth": ("fixed", [np.linalg.eigvals(jacobian(p)).real.max() for p in points]),
            "late_speed": np.median(np.linalg.norm(velocity(late), axis=1)),
        }
    )
