"""Plane alignment as the authors' own analysis measures it. `analysis/planes.py` has ours."""

import numpy as np
import xarray as xr
from scipy.linalg import null_space

from misrecall import circular
from misrecall.analysis.planes import COMPONENTS, plane_cosine
from misrecall.trials import require, swapped

BINS = 16


def authors_alignment(trials: xr.Dataset) -> xr.DataArray:
    """The absolute cosine between the two items' colour planes, over `time`.

    Unlike in ours, the components are those of single trials, swaps included, and the colours are
    the responses. Colour bins without trials are left out. With under half left, this is NaN.
    """
    require(trials, "activity", "readout", "cued", "response", purpose="the authors' alignment")
    basis = null_space(trials["readout"].transpose("output", "unit").to_numpy().astype(float))
    # Each trial loses its mean over the dimensions. That drops one direction, which the basis sets.
    basis -= basis.mean(1, keepdims=True)
    activity = trials["activity"].transpose("time", "trial", "unit").to_numpy()
    memory = activity @ basis
    memory -= memory.mean(1, keepdims=True)
    _, components = np.linalg.eigh(memory.mT @ memory)
    scores = memory @ components[..., -COMPONENTS:]

    turn = (circular.wrap(trials["response"].to_numpy()) + np.pi) / (2 * np.pi)
    colour_bin = np.minimum((turn * BINS).astype(int), BINS - 1)
    rings = np.zeros((len(scores), 2, BINS, COMPONENTS))
    for item in range(2):
        kept = ~swapped(trials) & (trials["cued"].to_numpy() == item)
        filled = np.unique(colour_bin[kept])
        if len(filled) < BINS / 2:
            return xr.DataArray(np.full(len(scores), np.nan), dims="time")
        ring = np.stack([scores[:, kept & (colour_bin == own)].mean(1) for own in filled], 1)
        # An empty bin stays at the ring's centre, where it does not tilt the plane.
        rings[:, item, filled] = ring - ring.mean(1, keepdims=True)
    return xr.DataArray(plane_cosine(rings), dims="time")
