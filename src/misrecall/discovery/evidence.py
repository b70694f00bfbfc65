"""Ranks the rivals by a lab's own data: two reports of one display, or spikes."""

import logging
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from misrecall import storage
from misrecall.analysis.mechanisms.population import FEWEST_SWAPS
from misrecall.analysis.mechanisms.signature import in_windows, pooled, signature
from misrecall.behaviour.exchanges.reciprocity import Profile
from misrecall.discovery.predictions import REPORTS, SPIKES
from misrecall.discovery.probes import with_response_types
from misrecall.errors import InputError
from misrecall.readers.recordings import readable
from misrecall.trials import require, set_sizes

log = logging.getLogger(__name__)

RULED_OUT, SURE = 0.01, 0.95  # a p under which a rival does not fit; a probability that decides
# An SD, on the scale from 0 to 1: no network is expected to match a brain more closely than this.
LEEWAY = 0.15
CANNOT_TELL, NONE_FITS = "These data cannot tell", "None of them fits"


def recorded_signature(recordings: Sequence[xr.Dataset], seed: int) -> xr.Dataset:
    """Of the sessions' two-item, retro-cued trials. A session without any is left out."""
    signatures, sources = [], set()
    for recording in readable(recordings):
        require(recording, "activity", "event", "task", "response", purpose="ranking the rivals")
        windowed = in_windows(recording)
        if windowed.sizes["trial"] and windowed.sizes["item"] == 2:
            windowed = windowed.isel(trial=set_sizes(windowed) == 2)
            if "p_swap" not in windowed:
                windowed = with_response_types(windowed)
            signatures.append(signature(windowed, seed))
            sources.add(recording.attrs["source"])
        else:
            log.warning(
                "%s has no retro-cued trial with two items, and is left out.",
                storage.origin(recording),
            )
    if not signatures:
        raise InputError(
            "No recording has the rivals' task: two items, and then a cue. Leave out --recordings."
        )
    source = "recorded" if sources == {"recorded"} else "simulated"
    return pooled(signatures).assign_attrs(source=source, sessions=len(signatures))


def by_spikes(recorded: xr.Dataset, rivals: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    """Each rival's `predictions.of_network` is stacked over `seed`."""
    usable = recorded["value"].notnull()
    for rival in rivals.values():
        usable &= rival["value"].notnull().any("seed")
    misfits = {}
    for name, rival in rivals.items():
        variance = recorded["se"] ** 2 + rival["value"].var("seed") + LEEWAY**2
        misfit = (recorded["value"] - rival["value"].mean("seed")) ** 2 / variance
        misfits[name] = float(misfit.where(usable).sum())
    if recorded["swaps"] < FEWEST_SWAPS:
        return _undecided(SPIKES, rivals, f"{int(recorded['swaps'])} clear swaps are too few")
    if not usable.any():
        return _undecided(SPIKES, rivals, "the units do not hold the items or the cue")
    return _ranked(SPIKES, misfits, int(usable.sum()))


def by_reports(people: Profile, rivals: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    """By the people's likelihood at the nearest reciprocity that a rival's intervals allow."""
    misfits = {}
    for name, rival in rivals.items():
        allowed = float(rival["reciprocity_lower"].min()), float(rival["reciprocity_upper"].max())
        misfits[name] = 2 * people.fall(float(np.clip(people.estimate, *allowed)))
    return _ranked(REPORTS, misfits, 1)


def _ranked(evidence: str, misfits: Mapping[str, float], measures: int) -> pd.DataFrame:
    """`misfit` is a χ², and `probability` takes the rivals as equally likely beforehand."""
    table = pd.DataFrame({"evidence": evidence, "rival": list(misfits), "misfit": misfits.values()})
    table = table.sort_values("misfit", kind="stable", ignore_index=True)
    table["p"] = special.chdtrc(measures, table["misfit"])
    table["probability"] = special.softmax(-table["misfit"] / 2)
    # The fewest that hold nearly all of the probability.
    open_ones = table["rival"][table["probability"].cumsum() - table["probability"] < SURE].tolist()
    if table["p"][0] < RULED_OUT:
        verdict = NONE_FITS
    elif len(open_ones) > 1:
        verdict = f"{CANNOT_TELL} between {', '.join(open_ones[:-1])} and {open_ones[-1]}"
    elif len(table) == 1:
        verdict = f"{open_ones[0]} is not ruled out, and there is no other to compare"
    else:
        verdict = f"{open_ones[0]} fits best"
    return table.assign(rank=table["misfit"].rank(method="min"), verdict=verdict)


def _undecided(evidence: str, rivals: Mapping[str, xr.Dataset], reason: str) -> pd.DataFrame:
    table = pd.DataFrame({"evidence": evidence, "rival": list(rivals)})
    empty = dict.fromkeys(["misfit", "p", "probability", "rank"], np.nan)
    return table.assign(**empty, verdict=f"{CANNOT_TELL}, since {reason}")
