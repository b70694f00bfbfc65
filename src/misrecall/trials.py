"""The trials dataset, which every source emits and every analysis takes (`docs/formats.md`)."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from misrecall import circular, storage
from misrecall.errors import InputError


def require(trials: xr.Dataset, *names: str, purpose: str) -> None:
    """Refuse trials that lack a variable that `purpose` needs."""
    missing = [name for name in names if name not in trials.variables]
    if missing:
        raise InputError(
            f"{storage.origin(trials)} has no variable {', '.join(map(repr, missing))}, which "
            f"{purpose} needs. It has: {', '.join(map(str, trials.variables))}."
        )
    if trials.attrs.get("source") not in ("recorded", "simulated"):
        raise InputError(
            f"{storage.origin(trials)} must say where it came from: "
            "set its attribute 'source' to 'recorded' or 'simulated'."
        )
    if not trials.sizes.get("trial"):
        raise InputError(f"{storage.origin(trials)} has no trials left for {purpose}.")


def set_sizes(trials: xr.Dataset) -> NDArray[np.int64]:
    """The number of items on each trial."""
    return trials["report"].notnull().sum("item").to_numpy()


def response_errors(trials: xr.Dataset) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The response minus the cued item (trial,), and minus the others (trial, item - 1).

    The second is NaN where there is no item.
    """
    require(trials, "report", "cued", "response", purpose="measuring errors")
    errors = circular.wrap((trials["response"] - trials["report"]).transpose("trial", "item"))
    is_cued = np.arange(errors.shape[1]) == trials["cued"].to_numpy()[:, None]
    usable = (is_cued & np.isfinite(errors)).any(1)
    if not usable.all():
        raise InputError(
            f"{storage.origin(trials)}: trial {np.argmin(usable)} (counting from 0) has no "
            "response, or 'cued' does not point at an item. Correct or drop such trials."
        )
    return errors[is_cued], errors[~is_cued].reshape(len(errors), errors.shape[1] - 1)


def swapped(trials: xr.Dataset) -> NDArray[np.bool_]:
    """Whether each response is nearer to another item than to the cued one."""
    to_target, to_others = response_errors(trials)
    return (np.abs(to_others) < np.abs(to_target)[:, None]).sum(1) > 0
