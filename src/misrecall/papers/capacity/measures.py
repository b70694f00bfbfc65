"""The numbers that the claims rest on. Networks and constructed cases go through the same code."""

import numpy as np
import xarray as xr

from misrecall import circular
from misrecall.analysis.errors import error_moments
from misrecall.analysis.tuning import selectivity
from misrecall.trials import Array, set_sizes

GROUPS = 20  # of trials, for the jackknife
ANGLES = 16  # bins round the circle
MOST_WELLS = 16  # the most discrete attractors that `clumping` can find
SHUFFLES = 99  # so tuning above them all has p = 0.01


def errors(trials: xr.Dataset) -> xr.Dataset:
    """`error_moments`, with the number of `trials` and a jackknife's `kurtosis_se`."""
    trials, sizes = trials.drop_vars("activity", errors="ignore"), set_sizes(trials)
    group = np.empty(len(sizes), int)
    group[np.argsort(sizes, kind="stable")] = np.arange(len(sizes)) % GROUPS
    without = [
        error_moments(trials.isel(trial=group != left_out))["kurtosis"]
        for left_out in range(GROUPS)
    ]
    return error_moments(trials).assign(
        trials=("set_size", np.unique(sizes, return_counts=True)[1]),
        kurtosis_se=(GROUPS - 1) ** 0.5 * xr.concat(without, "group").std("group"),
    )


def unit_statistics(recurrent: Array, rates: Array) -> xr.Dataset:
    """Fig. 4.2, from (sample, unit) recurrent inputs and rates.

    `exponent` is the p of SD ∝ mean^p over units. Silent units, which the figure's linear axes
    hide, count for little.
    """
    current, mean, sd = recurrent.mean(0), rates.mean(0), rates.std(0)
    varies = sd > 0
    slope, _ = np.polyfit(np.log(mean[varies]), np.log(sd[varies]), 1, w=mean[varies] ** 0.5)
    return xr.Dataset(
        {"inhibited": (current < 0).mean(), "recurrent": np.abs(current).mean(), "exponent": slope}
    )


def holding(angles: Array, first: Array, last: Array, readout: Array) -> xr.Dataset:
    """What is left of one item, from (trial, unit) rates at the stimulus's end and the trial's.

    The `angles` rise evenly round the circle, an even number to each of `ANGLES` bins.

    persistence   the share of the signal that is left
    held          the resultant of the last state's errors: 1 if each is on its target
    clumping      the largest harmonic of the last state's angles: 0 on a ring, and 1 in wells
    """
    x, y = readout @ last.T
    decoded = np.arctan2(y, x)
    harmonics = np.arange(1, MOST_WELLS + 1)[:, None]
    at_first = _signal(first)
    return xr.Dataset(
        {
            "persistence": _signal(last) / at_first if at_first else 0.0,
            "held": np.cos(circular.wrap(decoded - angles)).mean(),
            "clumping": np.abs(np.exp(1j * harmonics * decoded).mean(1)).max(),
        }
    )


def _signal(rates: Array) -> float:
    """The spread of the bins' means. Noise adds nothing, since it is a product of two halves."""
    means = rates.reshape(ANGLES, -1, 2, rates.shape[-1]).mean(1)
    centred = means - means.mean(0)
    return float(max((centred[:, 0] * centred[:, 1]).sum(), 0) ** 0.5)


def pair_statistics(weights: xr.DataArray) -> xr.Dataset:
    """Fig. 4.6: the share of pairs with both weights under 1, and the weights' SD."""
    return xr.Dataset(
        {
            "normalised": (weights < 1).all("member").mean("pair"),
            "scatter": weights.std("pair").mean("member"),
        }
    )


def tuning(trials: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
    """Fig. 4.7's `selectivity` while decoding, and how many `slots` each unit is tuned to.

    A unit is tuned to a slot if its vector strength is above that of every shuffle of the angles.
    """
    single = trials.isel(trial=set_sizes(trials) == 1, time=trials["epoch"] == "decoding")
    rates = single["activity"].mean("time").to_numpy().astype(float)
    slots = np.zeros(rates.shape[1], int)
    for angles in single["report"].to_numpy().T:
        shown = np.isfinite(angles)
        phases = np.exp(1j * angles[shown])
        orders = np.array([phases, *(rng.permutation(phases) for _ in range(SHUFFLES))])
        strength = np.abs(orders @ (rates[shown] - rates[shown].mean(0)))
        slots += strength[0] > strength[1:].max(0)
    return selectivity(single, "decoding").assign(slots=("unit", slots), mixed=(slots >= 2).mean())
