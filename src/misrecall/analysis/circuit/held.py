"""What is held, and when: each stimulus decoded from the memory, on held-out trials."""

from collections.abc import Collection

import numpy as np
import xarray as xr

from misrecall.analysis.circuit.system import Finding, System, trained_and_untrained
from misrecall.trials import Array

EVERY = 2  # steps
LEAST, MARGIN, STABLE = 0.1, 0.25, 0.75  # of R²
LEAST_MOMENTS, LONG_DELAY = 3, 0.4  # the last in seconds


def measure(system: System) -> xr.Dataset:
    """`decoded` over (stimulus, trained_at, time): a linear decoder's r², with r's sign."""
    after = list(range(system.steps, 0, -EVERY))[::-1]
    memory = system.states[after] @ system.memory
    fitted, tested = (half - half.mean(1, keepdims=True) for half in np.array_split(memory, 2, 1))
    gram = fitted.mT @ fitted + len(fitted[0]) * 1e-3 * np.eye(memory.shape[2])
    scores = []
    for features in system.stimuli.values():
        known, truth = (half - half.mean(0) for half in np.array_split(features, 2))
        scores.append(_scores(np.linalg.solve(gram, fitted.mT @ known), tested, truth))
    time = system.times(after)
    return xr.Dataset(
        {"decoded": (("stimulus", "trained_at", "time"), scores)},
        {"stimulus": list(system.stimuli), "time": time, "trained_at": time.values},
        {"delay": [system.seconds * step for step in (system.delay.start, system.delay.stop)]},
    )


def _scores(decoders: Array, tested: Array, truth: Array) -> Array:
    agreement = np.einsum("auf,buf->ab", decoders, tested.mT @ truth)
    size = np.einsum("auf,buv,avf->ab", decoders, tested.mT @ tested, decoders, optimize=True)
    correlation = agreement / np.sqrt(np.maximum(size * np.square(truth).sum(), 1e-30))
    return correlation * np.abs(correlation)


def at_each_time(decoded: xr.DataArray) -> xr.DataArray:
    return decoded.sel(trained_at=decoded["time"]).drop_vars("trained_at")


def findings(result: xr.Dataset, used: Collection[str]) -> list[Finding]:
    """An input lingers untrained too. It counts as held if it lasts longer, or is `used` later."""
    found = []
    for name in result["stimulus"].to_numpy():
        trained, untrained = trained_and_untrained(result.sel(stimulus=name))
        decoded = at_each_time(trained["decoded"])
        if decoded.max() < LEAST:
            found.append(Finding("held", name, "", f"{name} cannot be decoded at any time."))
            continue
        first, last = decoded["time"][decoded > decoded.max() / 2][[0, -1]].to_numpy()
        until = "the end" if last == decoded["time"][-1] else f"{last:.2f} s"
        sentence = f"{name} can be decoded from {first:.2f} s until {until}, "
        sentence += f"with R² up to {decoded.max():.2f}."
        start, end = (decoded["time"].sel(time=t, method="nearest") for t in result.attrs["delay"])
        if first <= start and start + LONG_DELAY <= end <= last:
            kept = trained["decoded"].sel(trained_at=start, time=end) / decoded.sel(time=end)
            sentence += f" Its code {'stays' if kept > STABLE else 'changes'} over the delay."
        beyond = decoded - at_each_time(untrained["decoded"]).max("network") > MARGIN
        longer = beyond.sum() >= LEAST_MOMENTS
        sentence += (
            f" Untrained networks keep it {'less well' if longer else 'about as well, or better'}."
        )
        if name in used:
            sentence += " The response depends on this code."
        answer = "held and used" if name in used else "held" if longer else ""
        found.append(Finding("held", name, answer, sentence))
    return found
