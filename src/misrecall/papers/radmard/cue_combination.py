"""A network's responses against the ideal observer's posterior (Radmard et al., Appendix F)."""

import numpy as np
import scipy
import xarray as xr

from misrecall import storage
from misrecall.analysis.stacking import over_groups
from misrecall.behaviour.causal_inference import ideal_observer
from misrecall.trials import require

EDGES = np.linspace(-4, 4, 101)


def compare_with_observer(trials: xr.Dataset) -> xr.Dataset:
    """For each pair of cues: both distributions over `position`, and the KS statistic."""
    require(trials, "visual", "auditory", "response", purpose="the ideal observer")
    compared = over_groups(trials, ["auditory", "visual"], _compare)
    return compared.assign_attrs(storage.derived_from(trials))


def _compare(trials: xr.Dataset) -> xr.Dataset:
    ideal = ideal_observer(trials["visual"][0], trials["auditory"][0])
    responses = np.sort(trials["response"].to_numpy())
    cdfs = np.array([ideal.cdf(EDGES), np.searchsorted(responses, EDGES) / len(responses)])
    test = scipy.stats.ks_1samp(responses, ideal.cdf, method="asymp")
    return xr.Dataset(
        {
            "density": (("who", "position"), np.diff(cdfs) / np.diff(EDGES)),
            "cdf": (("who", "edge"), cdfs),
            "ks": test.statistic,
            "ks_position": test.statistic_location,
        },
        coords={
            "who": ["ideal", "network"],
            "position": (EDGES[1:] + EDGES[:-1]) / 2,
            "edge": EDGES,
        },
    )
