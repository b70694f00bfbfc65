"""Tests of Figs. 3.6, 3.7 and 4.1, on errors and rates by `network`, `seed` and `set_size`."""

from itertools import pairwise

import numpy as np
import xarray as xr

from misrecall.papers.capacity.people import BAYS_2014
from misrecall.papers.capacity.seeds import by_network, spread
from misrecall.papers.controls import Outcome, outcome
from misrecall.papers.verdicts import INCONCLUSIVE

CHANCE, CHANCE_SD = np.pi / 2, np.pi / 12**0.5  # of a guess's absolute error
NEAR_CHANCE = 0.9
FACTOR = 3  # the thesis's own networks have 0.46 to 0.52 of people's variance at 4 and 8 items
LEAST_KURTOSIS, LEAST_FALL = 0.82, 2.25  # of the thesis's own networks
TOO_FEW = "The sweep has too few settings."


def learned(data: xr.Dataset) -> xr.DataArray:
    """Whether the error with one item is below chance, by four standard errors of guessing."""
    single = data.sel(set_size=1, drop=True)
    return single["mean_error"] < CHANCE - 4 * CHANCE_SD / single["trials"] ** 0.5


def error_rises(data: xr.Dataset) -> Outcome:
    errors = data["mean_error"].sel(network="euclidean")
    first, last = errors.isel(set_size=0), errors.isel(set_size=-1)
    rising = (errors.diff("set_size") > 0).all("set_size")
    return outcome(f"{spread(first)} rad with one item; {spread(last)} with ten", *rising)


def larger_is_better(data: xr.Dataset) -> Outcome:
    rows = {
        f"noise {noise:g}": rows.sortby("neurons")
        for noise, rows in _sweep(data, "n").groupby("noise")
    }
    return _errors_fall(rows)


def quieter_is_better(data: xr.Dataset) -> Outcome:
    rows = {
        f"{size} neurons": rows.sortby("noise", ascending=False)
        for size, rows in _sweep(data, "n").groupby("neurons")
    }
    return _errors_fall(rows)


def slower_is_better(data: xr.Dataset) -> Outcome:
    return _errors_fall({"short to long": _by_time_constant(data)})


def weakest_guesses(data: xr.Dataset) -> Outcome:
    sweep = _sweep(data, "n")
    sweep = sweep.assign(quiet=-sweep["noise"]).sortby(["neurons", "quiet"])
    weakest, strongest = sweep.isel(network=0), sweep.isel(network=-1)
    least = weakest["mean_error"].min("set_size")
    measured = f"{spread(least)} rad at the best set size"
    guesses = least > NEAR_CHANCE * CHANCE
    if not learned(strongest).all():
        return Outcome(measured, INCONCLUSIVE, "The largest, quietest network did not learn.")
    if not guesses.any():
        return Outcome(measured, INCONCLUSIVE, "A smaller or noisier network might still guess.")
    return outcome(measured, *guesses)


def short_collapses(data: xr.Dataset) -> Outcome:
    sweep = _by_time_constant(data)
    if sweep.sizes["network"] < 2:
        return Outcome("", INCONCLUSIVE, TOO_FEW)
    short, medium = (sweep[["mean_error", "rate"]].mean("set_size").isel(network=k) for k in (0, 1))
    measured = (
        f"{spread(short['mean_error'])} rad against {spread(medium['mean_error'])}; "
        f"{spread(short['rate'], '.1f')} Hz against {spread(medium['rate'], '.1f')}"
    )
    if not learned(sweep.isel(network=1)).all():
        return Outcome(measured, INCONCLUSIVE, "The medium time constants did not learn either.")
    forgets = short["mean_error"] > (medium["mean_error"] + CHANCE) / 2
    return outcome(measured, *(forgets & (short["rate"] < medium["rate"] / 2)))


def long_is_quiet(data: xr.Dataset) -> Outcome:
    rates = _by_time_constant(data)["rate"].mean("set_size")
    if len(rates) < 2:
        return Outcome("", INCONCLUSIVE, TOO_FEW)
    medium, long = rates[-2], rates[-1]
    return _falls(f"{spread(long, '.1f')} Hz against {spread(medium, '.1f')}", [(medium, long)])


def variance_tracks(data: xr.Dataset) -> Outcome:
    variance = data["variance"].sel(set_size=BAYS_2014["set_size"])
    ratio = variance / BAYS_2014["variance"]
    many = ratio.sel(set_size=[4, 8])
    passed = (variance.diff("set_size") > 0).all("set_size")
    passed &= ((many > 1 / FACTOR) & (many < FACTOR)).all("set_size")
    return outcome(f"times people's, {_by_set_size(ratio, '.2f')}", *passed.all("network"))


def tails_are_heavy(data: xr.Dataset) -> Outcome:
    four = data.sel(set_size=BAYS_2014["set_size"])
    measured = _by_set_size(four["kurtosis"], ".1f")
    return _above_zero(measured, four["kurtosis"], four["kurtosis_se"], LEAST_KURTOSIS)


def kurtosis_falls(data: xr.Dataset) -> Outcome:
    few_less_many = xr.DataArray([0.5, 0.5, -0.5, -0.5], {"set_size": BAYS_2014["set_size"]})
    fall = (few_less_many * data["kurtosis"]).sum("set_size")
    se = ((few_less_many * data["kurtosis_se"]) ** 2).sum("set_size") ** 0.5
    return _above_zero(f"it falls by: {by_network(fall, '.1f')}", fall, se, LEAST_FALL)


def _sweep(data: xr.Dataset, prefix: str) -> xr.Dataset:
    return data.isel(network=data["network"].str.startswith(prefix))


def _by_time_constant(data: xr.Dataset) -> xr.Dataset:
    return _sweep(data, "tau").sortby("slowest")


def _errors_fall(rows: dict[str, xr.Dataset]) -> Outcome:
    """Along the networks of each row. Two that never learned cannot be ranked."""
    steps, words = [], []
    for name, row in rows.items():
        errors, learns = row["mean_error"].mean("set_size"), learned(row).any("seed")
        words.append(f"{name}: " + ", ".join(spread(error) for error in errors))
        for before, after in pairwise(range(len(errors))):
            if learns[before] or learns[after]:
                steps.append((errors[before], errors[after]))
    return _falls("; ".join(words), steps)


def _falls(measured: str, steps: list[tuple[xr.DataArray, xr.DataArray]]) -> Outcome:
    """At each step, every seed must lie below every seed of the step before."""
    if not steps:
        return Outcome(measured, INCONCLUSIVE, "The sweep has too few settings that learned.")
    if steps[0][0].size < 2:
        return Outcome(measured, INCONCLUSIVE, "One seed has no spread to compare with.")
    if any(after.mean() >= before.mean() for before, after in steps):
        return outcome(measured, False)
    if any(after.max() >= before.min() for before, after in steps):
        return Outcome(measured, INCONCLUSIVE, "The means fall, but the seeds' ranges overlap.")
    return outcome(measured, True)


def _above_zero(measured: str, value: xr.DataArray, se: xr.DataArray, least: float) -> Outcome:
    """A seed passes if all its values are 2 SE above 0.

    It fails if one is not, and is also 2 SE below the thesis's `least`. Between the two, there
    are too few trials to tell.
    """
    others = [dim for dim in value.dims if dim != "seed"]
    clear = value > 2 * se
    passes, fails = clear.all(others), (~clear & (value + 2 * se < least)).any(others)
    if (passes | fails).all() or (passes.any() and fails.any()):
        return outcome(measured, *passes)
    note = f"Seeds that pass: {int(passes.sum())}. That fail: {int(fails.sum())}."
    return Outcome(measured, INCONCLUSIVE, f"{note} The rest have too few trials to tell.")


def _by_set_size(values: xr.DataArray, form: str) -> str:
    return "; ".join(
        f"{row['network'].item()}: "
        + ", ".join(spread(each, form) for each in row.transpose("set_size", ...))
        for row in values.transpose("network", ...)
    )
