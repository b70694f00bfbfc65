"""A density that is costly to compute is tabulated over errors, and read off for each trial.

The log density is interpolated in the error's cosine, which is exact for a von Mises.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
STAN_NODES = 160


def angles(nodes: int) -> Array:
    """From π down to 0, so that their cosines rise. They are closest at the density's peak."""
    return np.pi * np.linspace(1, 0, nodes) ** 2


STAN_FUNCTIONS = """
  vector read_off(vector log_density, array[] int below, array[] int above, vector share) {
    return log_density[below] .* (1 - share) + log_density[above] .* share;
  }
"""
STAN_DATA = """
    int<lower=1> nodes;
    int<lower=1> items;
    // Where each error lies in a table of (node, set size), flattened by columns.
    array[items, trials] int<lower=1> below;
    array[items, trials] int<lower=1> above;
    array[items] vector[trials] share;
"""


def stan_data(cosines: Array, set_size: NDArray[np.int64]) -> dict[str, Any]:
    """`cosines` is (trial, item)."""
    place = np.interp(np.nan_to_num(cosines.T), np.cos(angles(STAN_NODES)), np.arange(STAN_NODES))
    node = np.minimum(place.astype(int), STAN_NODES - 2)
    below = 1 + node + STAN_NODES * np.unique(set_size, return_inverse=True)[1]
    return {
        "nodes": STAN_NODES,
        "items": len(place),
        "below": below,
        "above": below + 1,
        "share": place - node,
    }
