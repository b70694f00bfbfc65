"""Tests of Figs. 4.2 to 4.7, on the `measures` of the main networks by `network` and `seed`."""

from collections.abc import Callable

import xarray as xr

from misrecall.papers.capacity.seeds import by_network, spread
from misrecall.papers.controls import Outcome, outcome
from misrecall.papers.verdicts import INCONCLUSIVE, REPRODUCED

SOME = 0.05  # of the units
LARGER = 1.2  # times: the least that counts as a difference between the two networks
LINEAR = (0.8, 1.2)
DECAYED, PERSISTS, HELD, CLUMPED = 0.25, 0.5, 0.5, 0.5
SUBLINEAR = 5  # times, for ten times the input
NEARLY_ALL, MOST = 0.95, 0.5
# Controls that the study measures on the networks themselves, as `<measure>_<control>`.
OWN_CONTROLS = {"untrained": "before training", "summed": "with single responses summed"}


def recurrent_input(data: xr.Dataset) -> Outcome:
    inhibited, size = data["inhibited"], data["recurrent"]
    both_signs = ((inhibited >= SOME) & (inhibited <= 1 - SOME)).all("network")
    measured = f"inhibited: {by_network(inhibited, '.0%')}; size: {by_network(size, '.1f')}"
    larger = size.sel(network="angular") > LARGER * size.sel(network="euclidean")
    return outcome(measured, *(both_signs & larger))


def variability_scales(data: xr.Dataset) -> Outcome:
    euclidean, angular = (data["exponent"].sel(network=name) for name in ("euclidean", "angular"))
    passed = (euclidean >= LINEAR[0]) & (euclidean <= LINEAR[1]) & (angular < LINEAR[0])
    return outcome(by_network(data["exponent"]), *passed)


def decays(data: xr.Dataset) -> Outcome:
    network = data.sel(network="euclidean")
    stable, left = spread(network["stable"], ".2g"), spread(network["persistence"], ".0%")
    measured = f"{stable} stable; {left} is left"
    return outcome(measured, *((network["stable"] == 1) & (network["persistence"] < DECAYED)))


def angles_persist(data: xr.Dataset) -> Outcome:
    network = data.sel(network="angular")
    measured = (
        f"{spread(network['persistence'], '.0%')} is left; mean cosine {spread(network['held'])}; "
        f"clumping {spread(network['clumping'])}"
    )
    passed = (
        (network["persistence"] >= PERSISTS)
        & (network["held"] > HELD)
        & (network["clumping"] < CLUMPED)
    )
    return outcome(measured, *passed)


def activity_is_sublinear(data: xr.Dataset) -> Outcome:
    return _beyond_own_controls(data, "rate_growth", ".1f", lambda growth: growth < SUBLINEAR)


def pairs_are_normalised(data: xr.Dataset) -> Outcome:
    network = data.sel(network=["angular"])
    return _beyond_own_controls(network, "normalised", ".0%", lambda share: share >= NEARLY_ALL)


def euclidean_weights_scatter(data: xr.Dataset) -> Outcome:
    scatter = data["scatter"]
    wider = scatter.sel(network="euclidean") > LARGER * scatter.sel(network="angular")
    return outcome(by_network(scatter), *wider)


def selectivity_is_mixed(data: xr.Dataset) -> Outcome:
    return _beyond_own_controls(data, "mixed", ".0%", lambda share: share > MOST)


def _beyond_own_controls(
    data: xr.Dataset, measure: str, form: str, passes: Callable[[xr.DataArray], xr.DataArray]
) -> Outcome:
    """The thesis puts these down to training, so the same networks must fail without it."""
    words, passed_too = [by_network(data[measure], form)], []
    for control, name in OWN_CONTROLS.items():
        if (key := f"{measure}_{control}") in data:
            words.append(f"{name}: {by_network(data[key], form)}")
            if passes(data[key]).all():
                passed_too.append(name)
    found = outcome("; ".join(words), *passes(data[measure]).all("network"))
    if found.verdict == REPRODUCED and passed_too:
        note = f"It holds on every seed, but also {' and '.join(passed_too)}."
        return Outcome(found.measured, INCONCLUSIVE, note)
    return found
