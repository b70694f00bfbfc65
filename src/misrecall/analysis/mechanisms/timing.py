"""When a network's swaps show in its activity, and the mechanism that this names."""

import numpy as np
import xarray as xr

from misrecall import storage
from misrecall.analysis.mechanisms.effects import is_coded, swap_effects
from misrecall.analysis.mechanisms.population import FEWEST_SWAPS
from misrecall.analysis.mechanisms.summary import CLAIMED
from misrecall.analysis.subspaces import nullspace, output
from misrecall.trials import RESPONSE_TYPES, require, response_errors

NONE = "no mechanism found"
LATE = "made as the response forms"
RESPONSE = "response"
FOLLOWS_CUE = 5  # standard errors


def swap_timing(trials: xr.Dataset) -> xr.Dataset:
    """`swap_effects` in each `period` of the memory, with 95% intervals.

    `formed` is the share of the final output's variance that the output explains by then.
    The last period is the `response`, and holds the output too. Trials have two items, and response
    types.
    """
    require(trials, "activity", "epoch", *RESPONSE_TYPES, purpose="the timing of swaps")
    delay1, cue = (np.flatnonzero(trials["epoch"] == name) for name in ("delay1", "cue"))
    periods = {"before the cue": delay1[-5:], "cue offset": cue[-1:]}
    since = trials["time"].to_numpy() - trials["time"].to_numpy()[cue[-1]]
    for steps in np.array_split(np.arange(cue[-1] + 1, len(since)), 4)[:3]:
        periods[f"+{since[steps[-1]]:.1f} s"] = steps[-2:]
    means = [nullspace(trials.isel(time=steps)).mean(1) for steps in periods.values()]
    means.append(trials["activity"].isel(time=-1).transpose("trial", "unit").to_numpy())
    windowed = trials.drop_dims(["time", "unit"]).assign(
        activity=(("trial", "time", "unit"), np.stack(means, 1))
    )
    found = swap_effects(windowed).rename(window="period")
    to_target, to_other = response_errors(trials)
    closer = np.cos(to_target) - np.cos(to_other[:, 0])
    return (
        found.assign_coords(period=[*periods, RESPONSE])
        .assign(
            formed=("period", [*(_formed(trials, steps[-1]) for steps in periods.values()), 0.0]),
            lower=lambda found: found["effect"] - 1.96 * found["se"],
            upper=lambda found: found["effect"] + 1.96 * found["se"],
            follows_cue=closer.mean() > FOLLOWS_CUE * closer.std() / np.sqrt(len(closer)),
        )
        .assign_attrs(storage.derived_from(trials, seed=0))
    )


def name_mechanism(timing: xr.Dataset) -> str:
    """By the first period with an effect beyond a shuffle, and beyond the bar of Alleman et al.

    The words before the comma are the kind of mechanism.
    """
    if not timing["follows_cue"]:
        return f"{NONE}, since the responses do not follow the cue"
    if timing["swaps"] < FEWEST_SWAPS or timing["effect"].isnull().any():
        return f"{NONE}, since {int(timing['swaps'])} clear swaps are too few"
    coded = is_coded(timing)
    if not coded.sel(axis="misbound")[0]:
        return f"{NONE}, since the activity does not hold the items"
    # A memory that only follows the output shows as much of a swap as the output has formed.
    bar = CLAIMED + timing["formed"]
    passed = coded & (timing["lower"] > bar) & (timing["effect"] > timing["shuffled"])
    if passed.sel(axis="misbound")[0]:
        return "misbinding, before the cue"
    for index in range(1, timing.sizes["period"] - 1):
        if passed.sel(axis="colours")[index]:
            flipped = passed.sel(axis="colours_to_cue")[index]
            kind = "a misread cue" if flipped else "misselection"
            return f"{kind}, {'at the cue' if index == 1 else 'during the second delay'}"
    # That the memory stays correct has to be shown too, at least until just after the cue.
    correct = coded & (timing["upper"] < CLAIMED)
    stays = correct.sel(axis="misbound")[0] and correct.sel(axis="colours")[2]
    if stays and passed.sel(axis="colours", period=RESPONSE):
        return f"{LATE}, from a memory that is correct until then"
    return f"{NONE}, since no period shows the swaps clearly"


def kind_of(mechanism: str) -> str:
    return mechanism.partition(",")[0]


def _formed(trials: xr.Dataset, step: int) -> float:
    if "readout" not in trials:
        return 0.0
    both = output(trials.isel(time=[step, -1]))
    correlation = xr.corr(both.isel(time=0, drop=True), both.isel(time=1, drop=True), dim="trial")
    return float((correlation**2).mean())
