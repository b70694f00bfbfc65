"""What counts as a difference, and how values are put into words."""

from typing import Any

import numpy as np
import xarray as xr

from misrecall.papers.controls import Outcome, outcome

# A difference must exceed both. The floor is the accuracy of a noise-free bias, in degrees.
STANDARD_ERRORS, FLOOR = 3, 0.01
UNSAMPLED = "No noise is sampled, so no seed affects it."


def sign(difference: xr.DataArray, se: Any = 0.0) -> xr.DataArray:
    """1 or -1 where a difference is beyond the margin, and 0 where it is not."""
    return np.sign(difference) * (abs(difference) > np.maximum(STANDARD_ERRORS * se, FLOOR))


def rise(data: xr.Dataset, name: str, dim: str, start: int = 0, end: int = -1) -> xr.DataArray:
    """The `sign` of the change in `name` between two positions along `dim`."""
    before, after = (data.isel({dim: index}, drop=True) for index in (start, end))
    se = np.hypot(before.get(f"{name}_se", 0.0), after.get(f"{name}_se", 0.0))
    return sign(after[name] - before[name], se)


def always_rises(values: xr.DataArray, dim: str) -> bool:
    """At every step along `dim`, and by more than the floor over them all."""
    whole = values.isel({dim: -1}, drop=True) - values.isel({dim: 0}, drop=True)
    return bool((values.diff(dim) > 0).all() and (whole > FLOOR).all())


def pattern(errors: xr.Dataset) -> xr.DataArray:
    """1 for people's pattern, -1 for its reverse in both bias and SD, and otherwise 0."""
    return bias_sign(errors) * (bias_sign(errors) == sd_sign(errors))


def bias_sign(errors: xr.Dataset) -> xr.DataArray:
    """Positive if the bias at 22.5° points away from the cardinal."""
    oblique = errors.sel(target=22.5, drop=True)
    return sign(oblique["bias"], oblique.get("bias_se", 0.0))


def sd_sign(errors: xr.Dataset) -> xr.DataArray:
    """Positive if the SD is lower at 0° than at 45°."""
    return rise(errors.sel(target=[0, 45]), "sd", "target")


def by_seed(measured: str, passed: xr.DataArray, note: str = "") -> Outcome:
    """A seed passes if all of its entries do."""
    if "seed" not in passed.dims:
        return outcome(measured, passed.all(), note=f"{note} {UNSAMPLED}".strip())
    each = passed.all([dim for dim in passed.dims if dim != "seed"]).to_numpy()
    seeds = f"{each.sum()} of {len(each)} seeds pass. A range is over the seeds."
    return outcome(measured, *each, note=f"{note} {seeds}".strip())


def span(values: xr.DataArray, digits: int = 2, unit: str = "") -> str:
    """The least and the greatest, or one value if they round alike."""
    ends = (round(float(end), digits) + 0.0 for end in (values.min(), values.max()))
    return " to ".join(dict.fromkeys(f"{end:.{digits}f}{unit}" for end in ends))


def listed(values: xr.DataArray, digits: int = 2, unit: str = "") -> str:
    return ", ".join(span(value, digits, unit) for value in values)


def errors_in_words(errors: xr.Dataset) -> str:
    cardinal, oblique = (span(errors["sd"].sel(target=at), unit="°") for at in (0, 45))
    bias = span(errors["bias"].sel(target=22.5), unit="°")
    return f"bias {bias}, SD {cardinal} at 0° and {oblique} at 45°"
