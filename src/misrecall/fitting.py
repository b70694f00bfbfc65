"""`misrecall fit`: from trials to a folder of results."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from misrecall import storage
from misrecall.behaviour.mixture import fit_mixture, summarise
from misrecall.settings import SamplerSettings


def fit_into(
    out: Path,
    trials: xr.Dataset,
    by: Sequence[str],
    hierarchical: bool,
    sampler: SamplerSettings,
    threads: int,
) -> xr.DataTree:
    """Fit the mixture, and write its posterior and summaries."""
    storage.check_writable(out)
    fit = fit_mixture(trials, by=by, hierarchical=hierarchical, sampler=sampler, threads=threads)
    storage.save(fit, out / "posterior.nc")
    storage.save_table(summarise(fit), out / "summary.csv")
    by_subject = out / "summary_by_subject.csv"
    if hierarchical:
        storage.save_table(summarise(fit, subjects=True), by_subject)
    else:  # one left by an earlier run would pass for a part of this one
        by_subject.unlink(missing_ok=True)
    return fit
