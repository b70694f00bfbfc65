"""One source's behaviour, in the form in which people and networks are compared."""

import numpy as np
import pandas as pd
import xarray as xr

from misrecall.behaviour.models.shared.chances import item_errors
from misrecall.behaviour.results import predictive
from misrecall.behaviour.swap_function import swap_band
from misrecall.behaviour.targets import bias
from misrecall.behaviour.targets.match import cells_of
from misrecall.settings import ExperimentSettings, level_name
from misrecall.trials import cued_and_others

TARGET_BINS = 16
NEAR = np.pi / 2  # on the full circle: errors beyond it are mostly guesses and swaps


def describe(
    trials: xr.Dataset,
    task: ExperimentSettings,
    fits: pd.DataFrame,
    swap_function: xr.DataTree | None,
) -> xr.Dataset:
    """In each cell of `fits`: the mixture, histograms of errors, the bias and the swap function."""
    cells, errors = cells_of(trials, task), item_errors(trials)
    described = xr.Dataset.from_dataframe(fits.set_index(["cell", "parameter"]))
    described = described.sel(parameter=list(dict.fromkeys(fits["parameter"])))
    each = [cells == cell for cell in range(len(task.behaviour))]
    described = described.assign_coords(predictive.ERROR_COORDINATES).assign(
        density=(
            ("cell", "about", "error"),
            [predictive.densities(errors[rows]) for rows in each],
        ),
        trials=("cell", [rows.sum() for rows in each]),
    )

    # The least set size shows the bias best.
    target, error = cued_and_others(trials, "report")[0][each[0]], errors[each[0], 0]
    width = 2 * np.pi / TARGET_BINS
    bins = np.rint(target / width).astype(int) % TARGET_BINS
    near = pd.Series(error[np.abs(error) < NEAR]).groupby(bins[np.abs(error) < NEAR])
    by_bin = near.agg(["mean", "sem"]).reindex(range(TARGET_BINS))
    coefficients = bias.fit_bias(trials.isel(trial=each[0]), select=False)
    described = described.assign_coords(target=width * np.arange(TARGET_BINS)).assign(
        bias=("target", by_bin["mean"]),
        bias_se=("target", by_bin["sem"]),
        bias_coefficient=xr.DataArray(coefficients, {"wave": bias.WAVES}),
    )
    if swap_function is not None:
        band = swap_band(swap_function).isel(set_size=-1, drop=True)
        grid = swap_function["posterior"]["distance"]
        described = described.assign(
            {f"swap_{name}": band[name].reindex(distance=grid) for name in band}
        )
    return along_cells(described, task)


def along_cells(data: xr.Dataset, task: ExperimentSettings) -> xr.Dataset:
    """Labels the dimension `cell`. Where only the set size varies, that takes its place."""
    labels, sizes = zip(*((each.label, each.set_size) for each in task.behaviour), strict=True)
    data = data.assign_coords(cell=list(labels), set_size=("cell", list(sizes)))
    return data if task.factors else data.swap_dims(cell="set_size").drop_vars("cell")


def over_cells(data: xr.Dataset) -> xr.Dataset:
    """With the dimension `cell` in either case."""
    if "cell" in data.dims:
        return data
    labels = [level_name("set_size", size) for size in data["set_size"].to_numpy()]
    return data.assign_coords(cell=("set_size", labels)).swap_dims(set_size="cell")
