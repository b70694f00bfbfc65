"""What each rival predicts for spikes and for a second report, and the data that would tell."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from misrecall.analysis.mechanisms.population import FEWEST_SWAPS
from misrecall.analysis.mechanisms.signature import as_spikes, in_windows, signature
from misrecall.analysis.windows import as_recording
from misrecall.behaviour.exchanges.pairs import first_two
from misrecall.behaviour.exchanges.reciprocity import Profile

# In standard errors: the difference that a two-sided test at 5% finds with 80% power.
DETECTED = special.ndtri(0.975) + special.ndtri(0.8)
DIFFERENT = 0.3  # two rivals that are closer than this, on a scale from 0 to 1, are taken as alike
UNITS, TRIALS = (25, 100), (150, 300, 600, 1200, 2400, 4800)
RECIPROCITIES = np.linspace(0, 1, 11)
SPIKES, REPORTS = "spikes", "second report"
COLUMNS = ["rival", "other", "evidence", "measure", "value", "other_value", "units", "trials"]


def of_network(pairs: xr.Dataset, reports: xr.Dataset, seed: int) -> xr.Dataset:
    """From `probes.pair_trials` and `probes.two_reports`.

    `value` is the network's own signature, and `recorded_se` its error in simulated recordings.
    `information` is the log-likelihood that one display holds against another reciprocity.
    """
    windowed, rng = in_windows(as_recording(pairs)), np.random.default_rng(seed)
    exact = signature(windowed, seed)
    sizes = [count for count in TRIALS if count <= windowed.sizes["trial"]]
    errors = [
        [
            signature(as_spikes(windowed.isel(trial=slice(count)), units, rng), seed)["se"]
            for count in sizes
        ]
        for units in UNITS
    ]
    both = first_two(reports)
    profile, displays = Profile(both, "reciprocity"), len(both.first)
    lower, upper = profile.interval()
    return exact.assign_coords(units=list(UNITS), trials=sizes, against=RECIPROCITIES).assign(
        recorded_se=(("units", "trials", "measure"), np.array(errors)),
        reciprocity=profile.estimate,
        reciprocity_lower=lower,
        reciprocity_upper=upper,
        information=("against", [profile.fall(value) / displays for value in RECIPROCITIES]),
        partner_swaps=profile.partner_swaps,
    )


def telling_apart(rivals: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    """For each pair, the best measure of each kind, and the trials that give it 80% power.

    Each rival's `of_network` is stacked over `seed`. `trials` is empty where no number would do.
    """
    means = {name: rival.mean("seed", skipna=False) for name, rival in rivals.items()}
    rows = []
    for first, second in combinations(means, 2):
        pair, names = (means[first], means[second]), {"rival": first, "other": second}
        rows.append(names | _by_reports(*pair))
        rows += [names | _by_spikes(*pair, units) for units in UNITS]
    return pd.DataFrame(rows, columns=COLUMNS).astype({"units": "Int64", "trials": "Int64"})


def _by_reports(one: xr.Dataset, other: xr.Dataset) -> dict[str, Any]:
    values = float(one["reciprocity"]), float(other["reciprocity"])
    row = {
        "evidence": REPORTS,
        "measure": "reciprocity",
        "value": values[0],
        "other_value": values[1],
    }
    if not abs(values[0] - values[1]) >= DIFFERENT:
        return row
    needed = []
    for truth, rejected in [(one, values[1]), (other, values[0])]:
        information = np.interp(rejected, truth["against"], truth["information"])
        # The χ² approximation needs a few swaps to have happened.
        needed += [DETECTED**2 / (2 * information), FEWEST_SWAPS / float(truth["partner_swaps"])]
    return row | {"trials": 10 * np.ceil(max(needed) / 10)}


def _by_spikes(one: xr.Dataset, other: xr.Dataset, units: int) -> dict[str, Any]:
    row: dict[str, Any] = {"evidence": SPIKES, "units": units}
    gap = abs(one["value"] - other["value"]).fillna(0)
    if not gap.any():
        return row
    error = xr.concat([one["recorded_se"], other["recorded_se"]], "rival").sel(units=units)
    error = error.max("rival", skipna=False)
    ratio = (gap.where(gap >= DIFFERENT) / error).fillna(0)
    # One lucky simulation does not count: every larger recording has to do as well.
    enough = (ratio >= DETECTED).isel(trials=slice(None, None, -1)).cumprod("trials").sum("trials")
    best = gap.idxmax()
    if enough.any():
        best = gap.where(enough == enough.max()).idxmax()
        row["trials"] = int(ratio["trials"][-int(enough.max())])
    values = (float(rival["value"].sel(measure=best)) for rival in (one, other))
    return row | {
        "measure": best.item(),
        **dict(zip(("value", "other_value"), values, strict=True)),
    }
