"""The computations behind the companion papers' figures.

Each module's `run` takes its paper's settings, if it needs any, and the paths of its inputs,
and returns the plotted numbers of each figure by name.
"""

import xarray as xr

Figures = dict[str, xr.Dataset]
