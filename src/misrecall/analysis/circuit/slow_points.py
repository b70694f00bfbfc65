"""By what dynamics the memory lasts: the delay goes on, without noise, far beyond its end."""

import numpy as np
import xarray as xr

from misrecall.analysis.circuit.system import Finding, System, trained_and_untrained
from misrecall.analysis.fixed_points import fixed_points
from misrecall.trials import Array

TRIALS, STARTS, MOST_POINTS = 200, 16, 12
SECONDS, JUDGED_AT, LASTING = 10.0, 4.0, 3.0  # a trace with a time constant under the last fades
GROWN, MOVING, ATTRACTING, NEAR = 4.0, 0.5, -0.4, 0.2  # the middle two are rates, a second
SLOWER = 1.5
SHAPES = {
    "fading trace": "fades towards one point",
    "growing": "grows without settling, so it lasts only because the delay is short",
    "moving": "keeps moving, as on a cycle",
    "wells": "falls into separate wells",
    "ring": "comes to lie on a ring of slow points",
    "line": "comes to lie on a line of slow points",
    "sheet": "comes to lie on a set of slow points with two dimensions or more",
}


def measure(system: System) -> xr.Dataset:
    """The `shape`, the trials' `spread` over the time `waited`, and their `path` in a plane."""
    path = [system.states[system.delay.start, :TRIALS].astype(float)]
    for _ in range(round(SECONDS / system.seconds)):
        path.append((path[-1] + system.seconds * system.velocity(path[-1])).clip(-1e9, 1e9))
    states, waited = np.stack(path), system.seconds * np.arange(len(path))
    spread = np.sqrt(states.var(1).sum(1))
    end, judged = min(len(system.delay), len(path) - 1), round(JUDGED_AT / system.seconds)

    peak = spread[: max(end, judged // 4) + 1].argmax()
    faded = np.flatnonzero(spread[peak:] < spread[peak] / np.e)
    time_constant = waited[faded[0]] if len(faded) else np.inf
    late, points, growth = states[judged], np.empty((0, states.shape[2])), np.empty(0)
    if spread[judged] > GROWN * spread[peak]:
        shape = "growing"
    else:
        found = fixed_points(system.velocity, late[:STARTS], system.seconds, SECONDS)
        points, growth = found["point"].to_numpy(), found["growth"].to_numpy()
        still_falling = spread[-1] < max(0.05 * spread[peak], 0.5 * spread[judged])
        shape = "fading trace"
        if not (time_constant < LASTING and still_falling):
            shape = _shape(late, system.velocity(late), points[growth < ATTRACTING])

    # A plane that shows the states that were judged, or else those at the end of the delay.
    shown = states[end if shape in ("fading trace", "growing") else judged]
    centre, plane = shown.mean(0), _components(shown)[1][:2].T
    path_of = (states[: judged + 1] - centre) @ plane
    kept = np.argsort(growth)[:MOST_POINTS]
    return xr.Dataset(
        {
            "shape": shape,
            "time_constant": time_constant,
            "spread": ("waited", spread / spread[peak]),
            "path": (("moment", "trial", "component"), path_of.astype(np.float32)),
            "point": (("fixed", "component"), (points[kept] - centre) @ plane),
            "growth": ("fixed", growth[kept]),
        },
        {"waited": ("waited", waited, {"units": "s"}), "fixed": np.arange(len(kept))}
        | {"moment": ("moment", waited[: judged + 1], {"units": "s"})},
        {"delay_seconds": system.seconds * end},
    )


def _shape(states: Array, velocity: Array, attractors: Array) -> str:
    spread = np.sqrt(states.var(0).sum())
    if len(attractors) > 1:
        nearest = np.linalg.norm(states[:, None] - attractors, axis=2).min(1)
        if np.mean(nearest < NEAR * spread) > 0.8:
            return "wells"
    if np.sqrt(velocity.var(0).sum()) > MOVING * spread:
        return "moving"
    shares, axes = _components(states)
    x, y = axes[:2] @ (states - states.mean(0)).T
    radius, angles = np.hypot(x / x.std(), y / (y.std() or 1)), np.sort(np.arctan2(y, x))
    hollow = np.quantile(radius, 0.02) > 0.6 * np.median(radius)
    closed = np.diff(angles, append=angles[0] + 2 * np.pi).max() < np.pi / 2
    if hollow and closed and shares[1] > 0.1:
        return "ring"
    return "line" if shares[0] > 0.9 or _is_curve(states) else "sheet"


def _is_curve(states: Array) -> bool:
    """Whether most states' neighbours lie along one direction."""
    nearest = np.linalg.norm(states[:, None] - states, axis=2).argsort(1)[:, : len(states) // 6]
    return bool(np.median([_components(states[rows])[0][0] for rows in nearest]) > 0.9)


def _components(states: Array) -> tuple[Array, Array]:
    _, sizes, axes = np.linalg.svd(states - states.mean(0), full_matrices=False)
    return sizes**2 / max(np.square(sizes).sum(), 1e-300), axes


def findings(result: xr.Dataset) -> list[Finding]:
    trained, untrained = trained_and_untrained(result)
    shape, lasts = trained["shape"].item(), trained["time_constant"].item()
    others = untrained["time_constant"].to_numpy()
    sentence = f"Left to itself for {JUDGED_AT:.0f} s, the memory {SHAPES[shape]}."
    if np.isfinite(lasts):
        sentence += f" The trials' spread falls with a time constant of {lasts:.2f} s"
        sentence += (
            f" (untrained: up to {others.max():.2f} s)." if np.isfinite(others).all() else "."
        )
    stable = trained["growth"][trained["growth"] < -1 / SECONDS].to_numpy()
    if len(stable) > 1:
        slowest = np.sort(-1 / stable)
        sentence += (
            f" It has at least {len(stable)} stable points, with time constants of "
            f"{slowest[0]:.2f} to {slowest[-1]:.2f} s."
        )
    is_new = shape not in untrained["shape"]
    if is_new or (shape == "fading trace" and lasts > SLOWER * others.max()):
        return [Finding("dynamics", "the delay", shape, sentence)]
    same = "It lasts no longer than in" if shape == "fading trace" else "So it does in some"
    return [Finding("dynamics", "the delay", "", f"{sentence} {same} untrained networks.")]
