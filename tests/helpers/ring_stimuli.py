import numpy as np
import xarray as xr

from misrecall import circular


def on_a_ring(size, rng):
    """Trials of these set sizes. Items lie at eight places on a ring, and any may be cued."""
    absent = np.where(np.arange(size.max()) < size[:, None], 0, np.nan)
    places = rng.random((len(size), 8)).argsort()[:, : size.max()]
    trials = xr.Dataset(attrs={"source": "simulated"})
    trials["report"] = ("trial", "item"), rng.uniform(-np.pi, np.pi, absent.shape) + absent
    trials["probe"] = ("trial", "item"), circular.wrap(places * np.pi / 4) + absent
    trials["cued"] = "trial", rng.integers(size)
    return trials
