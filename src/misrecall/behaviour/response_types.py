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
    """Each trial's probability of being correct, a swap or a guess, given its response.

    The sessions of one animal and task are fitted together, with Alleman et al.'s hierarchical
    model. Trials that came with probabilities keep them. Those with a single item get none.

    Parameters
    ----------
    sessions
        Each session's trials by its name, as from `read_session`: `report` for two items, `cued`,
        `response`, `task` and `subject`.
    sampler
        How Stan samples. By default `SamplerSettings()`.
    threads
        How many chains run at once.

    Returns
    -------
    xarray.DataTree
        The group `trials` lists all sessions' trials, with `session`, `p_correct`, `p_swap` and
        `p_guess`. Each other group (`fit0`, `fit1` and so on) is the fit of one animal and task.

    Examples
    --------
    >>> from misrecall import example_trials
    >>> from misrecall.behaviour.response_types import response_types
    >>> from misrecall.settings import SamplerSettings
    >>> trials = example_trials().assign(task=("trial", ["retro"] * 500))
    >>> types = response_types({"monday": trials}, SamplerSettings(draws=300, engine="stanli"))
    >>> round(float(types["trials"]["p_swap"].mean()), 1)
    0.2
    """
    sampler, parts = sampler or SamplerSettings(), []
    for name, trials in sessions.items():
        blank = np.full(trials.sizes["trial"], np.nan)
        session_trials = trials[["report", "cued", "response", "task", "subject"]].assign(
            {kind: trials.get(kind, ("trial", blank)) for kind in RESPONSE_TYPES}
        )
        session_trials["session"] = "trial", np.full(len(blank), name)
        session_trials["given"] = "trial", np.full(len(blank), "p_swap" in trials)
        parts.append(session_trials)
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
