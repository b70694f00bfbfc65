"""A density that is costly to compute is tabulated over errors, and read off for each trial.

The log density is interpolated in the error's cosine, which is exact for a von Mises.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from misrecall.behaviour import stan_lines

Array = NDArray[np.float64]
STAN_NODES = 160
TERMS = 56
NARROWEST = 0.05  # in 1 - cos(error): nearer than this, the series' variable is linear
SOFT_FLOOR = 1e-9  # a series cannot follow the kink of a hard one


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

# A bias moves the errors between the nodes, so then a series is fitted to the table. Its variable
# is the log of 1 - cos(error), which spreads out the density's peak.
SERIES_FUNCTIONS = f"""
  {stan_lines.CHEBYSHEV}
  vector read_series(vector table, matrix to_series, vector to_item, array[] int size_of) {{
    vector[rows(to_item)] x = log1m(to_item / {NARROWEST}) * (2 / log1p(2 / {NARROWEST})) - 1;
    return chebyshev(
      x, to_matrix(table, {STAN_NODES}, rows(table) %/% {STAN_NODES})' * to_series, size_of);
  }}
"""
# A series of the log density suits a peak of any sharpness.
OF_LOGS = f"read_series(log(exp({{table}}) + {SOFT_FLOOR}), {{where}})"


def shifted(lines: stan_lines.Lines, reading: str = OF_LOGS) -> stan_lines.Lines:
    """The lines with the `reading` of a series in place of each `read_off`."""
    likelihood = re.sub(
        r"read_off\((.+?), below\[(\w), a:b\], above\[\w, a:b\], share\[\w, a:b\]\)",
        reading.format(table=r"\1", where=r"to_series, to_shifted[a:b, \2], size_of[a:b]"),
        lines.likelihood,
    )
    return replace(
        lines,
        functions=lines.functions + SERIES_FUNCTIONS,
        data=f"{lines.data}\nmatrix[nodes, {TERMS}] to_series;",
        likelihood=likelihood,
    )


def stan_data(cosines: Array, set_size: NDArray[np.int64]) -> dict[str, Any]:
    """`cosines` is (trial, item)."""
    place = np.interp(np.nan_to_num(cosines.T), np.cos(angles(STAN_NODES)), np.arange(STAN_NODES))
    node = np.minimum(place.astype(int), STAN_NODES - 2)
    below = 1 + node + STAN_NODES * np.unique(set_size, return_inverse=True)[1]
    x = 2 * np.log1p((1 - np.cos(angles(STAN_NODES))) / NARROWEST) / np.log1p(2 / NARROWEST) - 1
    return {
        "nodes": STAN_NODES,
        "items": len(place),
        "below": below,
        "above": below + 1,
        "share": place - node,
        "to_series": np.linalg.pinv(chebyshev.chebvander(x, TERMS - 1)).T,
    }
