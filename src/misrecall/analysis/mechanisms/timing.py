"""When a network's swaps show in its memory, by the cross-validated projection."""

import numpy as np
import xarray as xr
from scipy import stats

from misrecall import storage
from misrecall.analysis.mechanisms.projection import AXES, project_window
from misrecall.analysis.mechanisms.settings import ValidationSettings
from misrecall.analysis.mechanisms.summary import CLAIMED
from misrecall.analysis.subspaces import nullspace
from misrecall.trials import RESPONSE_TYPES, require

PARTS = 5  # of the trials, analysed apart for an interval
FOLDS = 5


def swap_timing(trials: xr.Dataset) -> xr.Dataset:
    """The `effect` in each `period`, with its 95% interval: 0 if swaps look like correct trials
    there, and 1 if they hold the other item. Trials have two items, and response types.
    """
    require(trials, "activity", "epoch", *RESPONSE_TYPES, purpose="the timing of swaps")
    steps = {name: np.flatnonzero(trials["epoch"] == name) for name in ("delay1", "cue", "delay2")}
    periods = {"before the cue": steps["delay1"][-5:], "cue offset": steps["cue"][-1:]}
    ends = trials["time"].to_numpy() - trials["time"].to_numpy()[steps["cue"][-1]]
    periods |= {f"+{ends[own[-1]]:.1f} s": own[-2:] for own in np.array_split(steps["delay2"], 4)}
    means = [nullspace(trials.isel(time=own)).mean(1) for own in periods.values()]
    windowed = trials.drop_dims(["time", "unit"]).assign(
        activity=(("trial", "time", "unit"), np.stack(means, 1))
    )
    settings = ValidationSettings(folds=FOLDS)
    parts = [windowed.isel(trial=slice(first, None, PARTS)) for first in range(PARTS)]
    effects = np.array(
        [
            [np.diff(project_window(part, index, settings))[:, 0] for index in range(len(periods))]
            for part in parts
        ]
    )
    mean, reach = effects.mean(0), stats.t.ppf(0.975, PARTS - 1) * stats.sem(effects)
    dims = ("period", "axis")
    return xr.Dataset(
        {"effect": (dims, mean), "lower": (dims, mean - reach), "upper": (dims, mean + reach)},
        coords={"period": list(periods), "axis": list(AXES)},
        attrs=storage.derived_from(trials, settings, settings.seed),
    ).assign(swaps=(trials["p_swap"] > 0.5).sum())


def name_mechanism(timing: xr.Dataset) -> str:
    """The first period in which a whole interval passes the bar of Alleman et al."""
    if timing["lower"].isnull().any():
        return "too few swaps to tell"
    passed = timing["lower"] > CLAIMED
    if passed.sel(axis="misbound")[0]:
        return "misbinding, before the cue"
    for index in 1 + np.flatnonzero(passed.sel(axis="colours")[1:-1])[:1]:
        flipped = passed.sel(axis="colours_to_cue")[index]
        kind = "a misread cue" if flipped else "misselection"
        return f"{kind}, {'at the cue' if index == 1 else 'during the second delay'}"
    # In the last period the memory may only be following the output.
    return "made as the response forms, from a memory that is correct until then"
