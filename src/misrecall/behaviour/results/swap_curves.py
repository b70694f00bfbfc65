"""What a fit of BNS has beyond the others: its swap function, and the shares that it gives."""

import numpy as np
import pandas as pd
import xarray as xr

from misrecall.behaviour.models.shared import swap_profile
from misrecall.behaviour.models.shared.chances import by_type
from misrecall.behaviour.results.fitted import DRAWS
from misrecall.behaviour.results.tables import InConditions, Tables, summary_row
from misrecall.trials import probe_distances

SHARES = ("p_target", "p_swap", "p_guess")


def seen(trials: xr.Dataset) -> dict[str, float]:
    distances = probe_distances(trials)
    return {"least_distance": np.nanmin(distances), "greatest_distance": np.nanmax(distances)}


def profile(drawn: InConditions) -> xr.DataArray:
    """The function's shape, which multiplies each condition's `swap_odds`."""
    posterior = drawn.posterior
    shape = np.ones((len(posterior.coefficients[0]), len(swap_profile.DISTANCES)))
    if posterior.shared:
        shape = swap_profile.profile(probe_distances(posterior.design.trials), posterior.shared)
    distance = {"distance": ("distance", swap_profile.DISTANCES, {"units": "rad"})}
    return xr.DataArray(posterior.by_chain(shape), distance, ("chain", "draw", "distance"))


def band(odds: xr.DataArray, attrs: dict) -> xr.Dataset:
    """Eq. 5 of Radmard et al., over the distances that were `seen`."""
    odds = odds.sel(
        distance=slice(attrs["least_distance"] - 0.02, attrs["greatest_distance"] + 0.02)
    )
    share, draws = odds / (1 + odds), ("chain", "draw")
    lower, upper = (share.quantile(q, draws).drop_vars("quantile") for q in (0.025, 0.975))
    return xr.Dataset({"mean": share.mean(draws), "lower": lower, "upper": upper}, attrs=attrs)


def tables(drawn: InConditions, summary: pd.DataFrame) -> Tables:
    """The summary gains the mixture's shares, averaged over each condition's trials."""
    posterior, (grid, values), shares = drawn.posterior, drawn.typical, []
    for of_trials in posterior.on_trials(10 * DRAWS):
        kinds = by_type(swap_profile.chances(posterior.design.trials, of_trials).odds)
        shares.append([kinds[rows].mean(0) for rows in grid.members])
    shape, distances, parts, bands = profile(drawn), seen(posterior.design.trials), [], []
    for row, (labels, each) in enumerate(zip(grid.named, np.stack(shares, axis=2), strict=True)):
        added = [
            summary_row(labels, name, draws, len(grid.members[row]), posterior.warning)
            for name, draws in zip(SHARES, each, strict=True)
        ]
        parts += [summary.iloc[row * len(values) : (row + 1) * len(values)], pd.DataFrame(added)]
        level = posterior.by_chain(values["swap_odds"][:, [row]])
        table = band(shape * level, distances).to_dataframe()
        degrees = np.degrees(table.index.to_numpy()).round(6)
        bands.append(pd.DataFrame({**labels, "distance_degrees": degrees, **table.to_dict("list")}))
    return {"summary": pd.concat(parts, ignore_index=True), "swap_function": pd.concat(bands)}
