"""The size and shape of errors, by set size and by target, with no model fitted."""

import numpy as np
import pandas as pd
import xarray as xr

from misrecall import circular, storage
from misrecall.trials import cued_and_others, require, response_errors, set_sizes

EDGES = np.linspace(-np.pi, np.pi, 38)


def error_moments(trials: xr.Dataset) -> xr.Dataset:
    """At each set size: the mean absolute error, a histogram, and eqs. 4.1 and 4.2 of Dong.

    The `variance` is -2 ln R. Where every item has an `estimate`, all are pooled.
    """
    errors, sizes = response_errors(trials)[0][:, None], set_sizes(trials)
    if "estimate" in trials:
        errors = circular.wrap((trials["estimate"] - trials["report"]).transpose("trial", "item"))
    rows = []
    for size in np.unique(sizes):
        at_size = errors[sizes == size]
        at_size = at_size[np.isfinite(at_size)]
        first, second = np.exp(1j * at_size).mean(), np.exp(2j * at_size).mean()
        peaked = abs(second) * np.cos(np.angle(second) - 2 * np.angle(first)) - abs(first) ** 4
        found = {"mean_error": np.abs(at_size).mean(), "variance": -2 * np.log(abs(first))}
        density = ("error", np.histogram(at_size, EDGES, density=True)[0])
        rows.append(
            xr.Dataset(found | {"kurtosis": peaked / (1 - abs(first)) ** 2, "density": density})
        )
    return (
        xr.concat(rows, "set_size")
        .assign_coords(set_size=np.unique(sizes), error=(EDGES[1:] + EDGES[:-1]) / 2)
        .assign_attrs(storage.derived_from(trials))
    )


def errors_by_orientation(trials: xr.Dataset, spacing: float = 7.5) -> xr.Dataset:
    """The `bias` and `sd` in degrees, with their standard errors, by the distance past a cardinal.

    Targets are rounded to the `spacing`, and 90° repeats 0°. Errors over 45° are left out, as
    guesses. If the trials were `decoded` over time, so is the result.
    """
    require(trials, "report", "cued", "response", purpose="errors by orientation")
    target, steps = cued_and_others(trials, "report")[0], round(90 / spacing)
    reported = trials["decoded"] if "decoded" in trials else trials["response"]
    errors = np.degrees(circular.wrap(reported.to_numpy().T - target)).T / 2
    near = pd.DataFrame(np.where(np.abs(errors) < 45, errors, np.nan))
    groups = near.groupby(np.rint(np.degrees(target) / 2 / spacing).astype(int) % steps)
    sd = groups.std()
    found = {"bias": groups.mean(), "bias_se": groups.sem(), "sd": sd}
    found["sd_se"] = sd / np.sqrt(2 * (groups.count() - 1))
    order, dims = [*range(steps), 0], ("target", *reported.dims[1:])
    shape = (steps + 1, *reported.shape[1:])
    return xr.Dataset(
        {
            name: (dims, values.reindex(order).to_numpy().reshape(shape))
            for name, values in found.items()
        },
        coords={"target": spacing * np.arange(steps + 1)}
        | {d: trials[d].to_numpy() for d in dims[1:]},
        attrs=storage.derived_from(trials),
    )
