"""For a bias that grows with the delay: whether the memory drifts, or the read-out does.

From a short delay to a long one, the mean state of each stimulus changes in three ways. All move
together (a clock), their code shrinks or grows (fading), and they move against each other within
the code's own subspace (drift). Each is undone in turn, to see how much of the bias goes with it.
"""

import numpy as np
import xarray as xr

from misrecall.analysis.circuit.system import (
    Finding,
    System,
    coding_directions,
)
from misrecall.analysis.coding import Code
from misrecall.trials import Array

CAUSES = ("drift", "fading", "clock")
LEAST, SURE, MOSTLY = 0.02, 4.0, 2 / 3


def measure(system: System, shortest: int, taught: Array) -> xr.Dataset:
    """`shortest` is a delay, in steps, and `system` repeats each stimulus on trials in a row.

    `taught` is the task's change of response from that delay, as (stimulus, repeat, channel).
    `growth` is its size, as a share of the distance between two responses, and `followed` says
    how well the network's agrees. `share` is the part of that which goes when a cause is undone.
    """
    repeats = taught.shape[1]

    def by_stimulus(values: Array) -> Array:
        return values.reshape(-1, repeats, values.shape[1])

    end = system.delay.stop
    short, long = system.states[system.delay.start + shortest], system.states[end]
    features = by_stimulus(np.hstack(list(system.stimuli.values())))[:, 0]
    early, late = (by_stimulus(state @ system.memory).mean(1) for state in (short, long))
    changes = _changes(early, late, features)
    undone = [long - change.repeat(repeats, 0) @ system.memory.T for change in changes]
    before, after, *without = (
        by_stimulus(system.finish(state, end, 1)) for state in (short, long, *undone)
    )

    def agreement(one: Array, other: Array) -> Array:
        """Between halves of the repeats, so that noise adds nothing."""
        halves = [
            [_round_the_ring(changes[:, k::2].mean(1), before.mean(1), system.code) for k in (0, 1)]
            for changes in (one, other)
        ]
        return (halves[0][0] * halves[1][1] + halves[0][1] * halves[1][0]).sum(1) / 2

    change = after - before
    grown, wanted = agreement(change, change), agreement(taught, taught)
    removed = np.array([agreement(after - responses, change) for responses in without])
    size, root = max(grown.mean(), 1e-12), np.sqrt(len(grown))
    shares, missing = removed.mean(1) / size, agreement(change - taught, change - taught)
    return xr.Dataset(
        {
            "growth": np.sqrt(max(wanted.mean(), 0)) / system.spread,
            "growth_z": wanted.mean() / (wanted.std() / root + 1e-12),
            "followed": 1 - missing.mean() / max(wanted.mean(), 1e-12),
            "share": ("cause", shares),
            "share_se": ("cause", (removed - shares[:, None] * grown).std(1) / size / root),
        },
        {"cause": list(CAUSES)},
        {"delays": [system.seconds * steps for steps in (shortest, len(system.delay))]},
    )


def _changes(short: Array, long: Array, features: Array) -> list[Array]:
    """Each cause's part of the change, as (stimulus, direction)."""
    clock = np.broadcast_to(long.mean(0) - short.mean(0), long.shape)
    short, long, features = (values - values.mean(0) for values in (short, long, features))
    rank = min(np.linalg.matrix_rank(features, rtol=1e-6), short.shape[1])
    early, late = (
        np.linalg.svd(features @ coding_directions(means, features), full_matrices=False)[2][
            :rank
        ].T
        for means in (short, long)
    )
    # The code's subspace may turn. Its nearest axes count as the same ones.
    left, _, right = np.linalg.svd(early.T @ late)
    then, now = short @ early @ left @ right, long @ late
    gain = np.linalg.norm(now) / np.linalg.norm(then)
    return [(now - gain * then) @ late.T, (1 - 1 / gain) * long, clock]


def _round_the_ring(change: Array, mean: Array, code: Code) -> Array:
    """More noise shortens an angle's mean vector, which is no bias. So only its turn counts."""
    change, first = change.copy(), 0
    for part in code.parts:
        if part.kind == "angle":
            pair = slice(first, first + 2)
            outward = mean[:, pair] / (np.linalg.norm(mean[:, pair], axis=1, keepdims=True) + 1e-12)
            change[:, pair] -= outward * (change[:, pair] * outward).sum(1, keepdims=True)
        first += part.channels
    return change


def doubt(result: xr.Dataset) -> str:
    """Why there is no growing bias to explain, if there is none."""
    if not (result["growth"] > LEAST and result["growth_z"] > SURE):
        return "The task's mean response hardly changes with the delay."
    if not result["followed"] > 0.5:
        return "The network's bias does not grow with the delay as the task's does."
    return ""


def findings(result: xr.Dataset) -> list[Finding]:
    if sentence := doubt(result):
        return [Finding("drift", "the delay", "", sentence)]
    delays = "from a delay of {:.2f} s to one of {:.2f} s".format(*result.attrs["delays"])
    drift, fading, clock = result["share"].to_numpy()
    error = 2 * result["share_se"].sel(cause="drift").item()
    numbers = (
        f"Undoing the memories' drift removes {drift:.0%} ± {error:.0%} of the bias that grows "
        f"{delays}. Undoing their change of size removes {fading:.0%}, and the change that all "
        f"share, {clock:.0%}."
    )
    if drift - error > 0.5 and (drift > MOSTLY or max(fading, clock) < 1 - MOSTLY):
        answer, lead = "memory", "It is mostly the memory itself that drifts."
    elif abs(drift) < 1 - MOSTLY and drift + error < 0.5 and max(fading, clock) > 0.5:
        told = "the size of the memory" if fading > clock else "a clock"
        answer, lead = (
            "read-out",
            f"It is mostly the read-out that drifts, told by {told}.",
        )
    elif drift - error > 0 and max(fading, clock) > 1 - MOSTLY:
        answer, lead = "both", "The memory drifts, and the read-out adds to it."
    else:
        answer, lead = "", "These tests cannot tell whether the memory drifts or the read-out does."
    return [Finding("drift", "the delay", answer, f"{lead} {numbers}")]
