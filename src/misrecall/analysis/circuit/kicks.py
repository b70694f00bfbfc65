"""What would test the circuit: a kick along a stimulus's coding direction, at each time.

The kick is as large as the change that another trial's stimulus would make. The noise stays the
same, so any change of the response is its doing.
"""

import numpy as np
import xarray as xr

from misrecall.analysis.circuit.system import (
    Finding,
    System,
    coding_directions,
    trained_and_untrained,
)

MOMENTS, LEAST, SELECTIVE = 8, 0.15, 1.5


def measure(system: System) -> xr.Dataset:
    """`moved` over (stimulus, direction, time), as a share of the distance between responses."""
    after = system.moments(MOMENTS, system.delay.start)[:-1]
    features = np.hstack(list(system.stimuli.values()))
    ends = np.cumsum([values.shape[1] for values in system.stimuli.values()])[:-1]
    rng, moved = np.random.default_rng(0), np.zeros((len(system.stimuli), 2, len(after)))
    for moment, count in enumerate(after):
        state = system.states[count]
        plain = system.finish(state, count, 1)
        directions = np.split(coding_directions(state @ system.memory, features), ends)
        for index, (values, along) in enumerate(
            zip(system.stimuli.values(), directions, strict=True)
        ):
            kick = (np.roll(values, 1, 0) - values) @ along
            turned = rng.normal(size=kick.shape)
            turned *= (np.linalg.norm(kick, axis=1) / np.linalg.norm(turned, axis=1))[:, None]
            for kind, push in enumerate([kick, turned]):
                change = system.finish(state + push @ system.memory.T, count, 1) - plain
                moved[index, kind, moment] = (
                    np.sqrt(np.square(change).sum(1).mean()) / system.spread
                )
    return xr.Dataset(
        {"moved": (("stimulus", "direction", "time"), moved)},
        {"stimulus": list(system.stimuli), "direction": ["coding", "random"]}
        | {"time": system.times(after)},
    )


def findings(result: xr.Dataset) -> list[Finding]:
    found = []
    for name in result["stimulus"].to_numpy():
        trained, untrained = trained_and_untrained(result.sel(stimulus=name))
        coding, random = trained["moved"].transpose("direction", "time")
        control = untrained["moved"].sel(direction="coding").max("network")
        if not (coding - control > LEAST).any():
            sentence = (
                f"A kick along the code of {name} moves the response by {coding.max():.0%} at "
                f"most, which is too near the {control.max():.0%} of untrained networks to count."
            )
            found.append(Finding("kick", name, "", sentence))
            continue
        peak, last = coding.idxmax().item(), coding["time"][coding > coding.max() / 2][-1].item()
        selective = coding.sum() > SELECTIVE * random.sum()
        sentence = (
            f"A kick along the code of {name} at {peak:.2f} s moves the response by "
            f"{coding.max():.0%} of the usual distance between two responses, and keeps half that "
            f"effect until {last:.2f} s. One as large in a random direction moves it by "
            f"{random.sel(time=peak):.0%}."
        )
        found.append(Finding("kick", name, "selective" if selective else "unselective", sentence))
    return found
