"""The trace that swaps leave in spikes, as a few numbers that networks and recordings both give."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from misrecall import storage
from misrecall.analysis.mechanisms.effects import is_coded, swap_effects
from misrecall.analysis.windows import PERIODS, WIDTH

RETRO = PERIODS["retro"]
WINDOWS = [RETRO["delay1"], RETRO["cue"], ("cue", 0.75, WIDTH), RETRO["delay2"]]
# Each measure's window and axis.
MEASURES = {
    "colours exchanged, in the 0.5 s before the cue": (0, "misbound"),
    "other colour selected, 0 to 0.5 s from cue onset": (1, "colours"),
    "other cue held, 0 to 0.5 s from cue onset": (1, "colours_to_cue"),
    "other colour selected, 0.5 to 1 s from cue onset": (2, "colours"),
    "other cue held, 0.5 to 1 s from cue onset": (2, "colours_to_cue"),
    "other colour selected, in the last 0.5 s": (3, "colours"),
    "other cue held, in the last 0.5 s": (3, "colours_to_cue"),
}
MEDIAN_RATE, RATE_SPREAD, TUNING_SD = (
    10.0,
    0.5,
    0.3,
)  # spikes/s; of log rates, between and within units


def in_windows(recording: xr.Dataset) -> xr.Dataset:
    """A recording's two-item, retrospective trials in `WINDOWS`. A window that it lacks is NaN."""
    trials = recording.isel(trial=recording["task"] == "retro")
    activity = trials["activity"].transpose("trial", "time", "unit").to_numpy()
    chosen = np.full((len(activity), len(WINDOWS), activity.shape[2]), np.nan)
    for index, (event, centre, width) in enumerate(WINDOWS):
        near = np.isclose(trials["time"], centre, atol=1e-3) & np.isclose(trials["width"], width)
        for found in np.flatnonzero(near & (trials["event"].to_numpy() == event)):
            chosen[:, index] = activity[:, found]
    return trials.drop_dims(["time", "unit"]).assign(activity=(("trial", "time", "unit"), chosen))


def signature(windowed: xr.Dataset, seed: int = 0) -> xr.Dataset:
    """Each `measure`'s `value` and `se`, from trials `in_windows`.

    Noisy units shrink an effect, so it is divided by the strength of the code. It is NaN where
    that cannot be told from zero.
    """
    effects = swap_effects(windowed, seed)
    windows, axes = (
        xr.DataArray(list(column), dims="measure")
        for column in zip(*MEASURES.values(), strict=True)
    )
    chosen = effects.isel(window=windows).sel(axis=axes).drop_vars("axis")
    code = chosen["code"].where(is_coded(chosen))
    value = chosen["effect"] / code
    return xr.Dataset(
        {"value": value, "se": np.hypot(chosen["se"], value * chosen["code_se"]) / code},
        coords={"measure": list(MEASURES)},
        attrs=storage.derived_from(windowed, seed=seed),
    ).assign(swaps=effects["swaps"])


def pooled(signatures: Sequence[xr.Dataset]) -> xr.Dataset:
    """Over sessions, each weighted by its precision."""
    each = xr.concat(signatures, "session")
    weight = each["se"] ** -2
    total = weight.sum("session", min_count=1)
    value = (weight * each["value"]).sum("session") / total
    return xr.Dataset({"value": value, "se": total**-0.5, "swaps": each["swaps"].sum()})


def as_spikes(windowed: xr.Dataset, units: int, rng: np.random.Generator) -> xr.Dataset:
    """Simulated Poisson units, whose log rates are random mixtures of a network's activity."""
    activity = windowed["activity"].to_numpy()
    drive = (activity - activity.mean(0)) @ rng.normal(size=(activity.shape[2], units))
    usual = MEDIAN_RATE * rng.lognormal(0, RATE_SPREAD, units)
    counts = rng.poisson(WIDTH * usual * np.exp(TUNING_SD * drive / drive.std((0, 1))))
    return windowed.drop_dims("unit").assign(activity=(("trial", "time", "unit"), counts / WIDTH))
