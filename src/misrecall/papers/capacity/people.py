"""The people whom the thesis compares its networks with."""

import xarray as xr

# Bays (2014), as the thesis's author summarised it: means over people, and their standard errors.
BAYS_2014 = xr.Dataset(
    {
        "variance": ("set_size", [0.117, 0.258, 0.728, 1.800]),
        "variance_se": ("set_size", [0.018, 0.057, 0.187, 0.415]),
        "kurtosis": ("set_size", [4.39, 3.98, 2.61, 1.04]),
        "kurtosis_se": ("set_size", [1.29, 1.09, 0.47, 0.45]),
    },
    {"set_size": [1, 2, 4, 8]},
)
