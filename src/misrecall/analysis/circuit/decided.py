"""When the response is decided, from twin trials.

A twin has the same stimuli, and the same noise up to some step. The share that is `settled` by then
is how much closer its response is than that of a twin that shares only the stimuli.
"""

import numpy as np
import xarray as xr

from misrecall.analysis.circuit.system import Finding, System, trained_and_untrained

MOMENTS, MARGIN = 12, 0.2


def measure(system: System) -> xr.Dataset:
    """`settled` and its standard error over (part, time)."""
    after = system.moments(MOMENTS)
    first = system.finish(system.states[-1], system.steps, 0)
    starts = np.cumsum([0, *(part.channels for part in system.code.parts)])[:-1]

    def apart(state: np.ndarray, count: int) -> np.ndarray:
        twins = system.finish(state, count, 1)
        return np.add.reduceat(np.square(twins - first), starts, 1)

    strangers = apart(system.start(np.random.default_rng(1000)), 0)
    twins = np.stack([apart(system.states[count], count) for count in after])
    with np.errstate(invalid="ignore", divide="ignore"):  # a response may never vary
        left = twins.mean(1) / strangers.mean(0)
        error = (twins - left[:, None] * strangers).std(1) / strangers.mean(0) / len(first) ** 0.5
    return xr.Dataset(
        {"settled": (("time", "part"), 1 - left), "settled_se": (("time", "part"), error)},
        {"time": system.times(after), "part": system.code.names},
        {"response_starts": round(system.seconds * system.offset, 6)},
    )


def findings(result: xr.Dataset) -> list[Finding]:
    found, starts = [], result.attrs["response_starts"]
    for name in result["part"].to_numpy():
        trained, untrained = trained_and_untrained(result.sel(part=name))
        settled, margin = trained["settled"], MARGIN + 2 * trained["settled_se"]
        if not np.isfinite(settled).all():
            found.append(Finding("decided", name, "", f"{name} does not vary for given stimuli."))
            continue
        half = np.interp(0.5, np.maximum.accumulate(settled.to_numpy()), settled["time"])
        before = max(settled.sel(time=starts).item(), 0)
        sentence = (
            f"Half of the variation in {name} is settled by {half:.2f} s, and "
            f"{before:.0%} when the response starts, at {starts:.2f} s."
        )
        others, answer = untrained["settled"], ""
        if (settled - others.max("network") > margin).any():
            answer = "before the response" if half <= starts else "early in the response"
            sentence += " That is earlier than noise alone settles it in untrained networks."
        elif (others.min("network") - settled > margin).any():
            answer = "late in the response"
            sentence += " That is later than noise alone settles it in untrained networks."
        else:
            sentence += " Noise alone settles it at about that time in untrained networks."
        found.append(Finding("decided", name, answer, sentence))
    return found
