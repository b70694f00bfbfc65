"""Every trial's probability of being correct, a swap or a guess, over many sessions."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from misrecall import storage
from misrecall.behaviour.session_mixture import fit_sessions
from misrecall.settings import SamplerSettings
from misrecall.trials import RESPONSE_TYPES


def response_types(
    sessions: Mapping[str, xr.Dataset], sampler: SamplerSettings | None = None, threads: int = 1
) -> xr.DataTree:
    """The group `trials` lists all sessions' trials. Each other group is one animal and task.

    Trials that came with probabilities keep them. Those with a single item get none.
    """
    sampler, parts = sampler or SamplerSettings(), []
    for name, trials in sessions.items():
        blank = np.full(trials.sizes["trial"], np.nan)
        own = trials[["report", "cued", "response", "task", "subject"]].assign(
            {kind: trials.get(kind, ("trial", blank)) for kind in RESPONSE_TYPES}
        )
        own["session"] = "trial", np.full(len(blank), name)
        own["given"] = "trial", np.full(len(blank), "p_swap" in trials)
        parts.append(own)
    every = xr.concat(parts, "trial")
    recorded = all(trials.attrs["source"] == "recorded" for trials in sessions.values())
    every.attrs = storage.provenance("recorded" if recorded else "simulated", sampler, sampler.seed)

    fits: dict[str, xr.DataTree] = {}
    labels = pd.DataFrame({name: every[name] for name in ("subject", "task", "given")})
    wanted = labels[~labels["given"] & (labels["task"] != "single")]
    for (subject, task), rows in wanted.groupby(["subject", "task"], sort=False).groups.items():
        fit = fit_sessions(every.isel(trial=rows.to_numpy()), sampler, threads)
        for kind in RESPONSE_TYPES:
            every[kind].to_numpy()[rows] = fit["trials"][kind]
        fit.attrs |= {"subject": subject, "task": task}
        fits[f"fit{len(fits)}"] = fit.drop_nodes("trials")
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=every.attrs), "trials": every} | fits)
