"""Dong, section 4.1.1: the noise level at which each main network errs most as people do."""

import json
import logging
from pathlib import Path

import numpy as np
import xarray as xr

from misrecall import storage
from misrecall.analysis.errors import error_moments
from misrecall.analysis.parts import Figures, together
from misrecall.analysis.stacking import stack
from misrecall.jobs.results import Reads, Results
from misrecall.papers.capacity.people import BAYS_2014

MAKES = ["noise"]
CLOSE = 0.1  # a log ratio to people's variance that needs no further candidates


def reads(results: Results) -> Reads:
    study = results.settings.capacity
    # The claims are then judged on other seeds than the one that chose the noise.
    seed = study.seed + 1000
    return {
        "trials": results.paths(
            f"capacity/{candidate}/seed{seed}/trials.nc" for candidate in study.candidates
        )
    }


def run(trials: list[str]) -> Figures:
    variances: dict[str, dict[float, xr.Dataset]] = {}
    for path in trials:
        stored, name = storage.load(path), Path(path).parents[1].name.partition("_")[0]
        noise = json.loads(stored.attrs["settings"])["noise"]
        variances.setdefault(name, {})[noise] = error_moments(stored)[["variance"]]
    fits = {
        name: _fit(name, stack(variance, "noise").sortby("noise"))
        for name, variance in variances.items()
    }
    return {"noise": together(fits)}


def _fit(name: str, found: xr.Dataset) -> xr.Dataset:
    """The `misfit` is the root mean square log ratio to people's variance, over their set sizes."""
    ratio = found["variance"] / BAYS_2014["variance"]
    logs = xr.DataArray(np.log(ratio))
    misfit = (logs**2).mean("set_size") ** 0.5
    best = misfit.idxmin("noise")

    log, table = logging.getLogger(__name__), ratio.to_pandas().assign(misfit=misfit).round(2)
    log.info("The %s network's variance, over people's:\n%s", name, table)
    log.info("The closest is capacity.%s.noise: %g.", name, best)
    level = logs.mean("set_size")
    if level.min() > CLOSE or level.max() < -CLOSE:
        side, cure = ("more", "lower") if level.min() > 0 else ("less", "higher")
        log.warning(
            "Every level errs %s than people. Add a %s one to capacity.%s_candidates.",
            side,
            cure,
            name,
        )
    return found.assign(misfit=misfit, best=best)
