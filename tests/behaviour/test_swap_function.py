from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from stan_designs import designed, log_posterior_of

from misrecall.behaviour.design import building
from misrecall.behaviour.inference import stan
from misrecall.behaviour.models import bns
from misrecall.behaviour.results import stored
from misrecall.behaviour.results.tables import InConditions
from misrecall.behaviour.swap_function import (
    SwapModel,
    fit_swap_function,
    log_predictive,
    swap_band,
)
from misrecall.errors import InputError
from misrecall.settings import SamplerSettings


def falling(distance):
    return 0.5 * np.exp(-distance)


@pytest.fixture
def with_probes(make_trials):
    def make(n, set_size, seed=0):
        trials, rng = make_trials(n, set_size, seed=seed), np.random.default_rng(seed + 100)
        probe = 0 * trials["report"] + rng.uniform(-np.pi, np.pi, trials["report"].shape)
        return SwapModel(20, falling, guess_odds=0.05).sample(trials.assign(probe=probe), rng)

    return make


def test_stan_and_the_predictive_density_are_the_model(with_probes):
    trials, rng = with_probes(40, [2, 4]), np.random.default_rng(0)
    design = designed(bns.MODEL, building.with_non_targets(trials))
    log_posterior, data, gaps = log_posterior_of(design), bns.stan_data(trials), []
    for _ in range(3):
        point = {"fixed_effects": 6, "shape": 24, "kernel": 2}
        point = {name: rng.normal(size=size) for name, size in point.items()}
        draws = {name: values[None, None] for name, values in point.items()}
        drawn = replace(stan._posterior(design, draws, ""), checks={"diagnostics": xr.Dataset()})
        posterior = stored.swap_function(InConditions(drawn))["posterior"].to_dataset()

        by_hand = []
        for _, trial in trials.groupby("trial"):
            trial = trial.squeeze("trial").dropna("item")
            at_size, cued = (
                posterior.sel(set_size=trial.sizes["item"]).squeeze(),
                trial["cued"].item(),
            )
            distance = np.arccos(np.cos(trial["probe"] - trial["probe"][cued]).values)
            odds = at_size["swap_odds"].sel(distance=distance, method="nearest").values.copy()
            odds[cued], guess = 1, at_size["guess_odds"].item()
            bumps = stats.vonmises.pdf(trial["response"] - trial["report"], at_size["kappa"].item())
            by_hand.append(np.log((odds @ bumps + guess / 2 / np.pi) / (odds.sum() + guess)))
        fit = xr.DataTree.from_dict({"posterior": posterior})
        assert log_predictive(fit, trials) == pytest.approx(by_hand)

        amplitude, length = np.exp(point["kernel"])
        variance = (1 + (length * np.arange(1, 25)) ** 2 / 3) ** -2  # Matérn 3/2
        spread = np.sqrt(1 + data["information"] * amplitude**2 * variance / variance.sum())
        prior = (
            stats.norm.logpdf(point["fixed_effects"][:2], 3, 1.5).sum()
            + stats.norm.logpdf(point["fixed_effects"][2:], -3, 2).sum()
            + stats.norm.logpdf(point["kernel"], 0, [1, 0.7]).sum()
            + stats.norm.logpdf(point["shape"], 0, spread).sum()
        )
        gaps.append(log_posterior(point) - prior - sum(by_hand))
    assert np.ptp(gaps) < 1e-6


def test_a_function_is_recovered_from_mixed_set_sizes_and_predicts_new_trials(with_probes):
    trials, new = with_probes(6000, [1, 2, 4]), with_probes(3000, [2, 4], seed=1)
    fit, flat = (fit_swap_function(trials, approximate=True, flat=flat) for flat in (False, True))
    band = swap_band(fit)
    truth = falling(band["distance"]) / (1 + falling(band["distance"]))
    assert ((band["lower"] < truth) & (truth < band["upper"])).mean() > 0.85
    assert (band["upper"] - band["lower"]).mean() < 0.06
    assert fit["posterior"]["kappa"].mean() == pytest.approx(20, rel=0.1)
    gain = log_predictive(fit, new) - log_predictive(flat, new)
    assert gain.mean() > 3 * stats.sem(gain)


def test_the_quick_fit_agrees_with_sampling(with_probes):
    trials, sampler = with_probes(1500, 2), SamplerSettings(chains=2, warmup=300, draws=1000)
    quick, sampled = (
        swap_band(fit_swap_function(trials, approximate=quick, sampler=sampler, threads=2))
        for quick in (True, False)
    )
    width = sampled["upper"] - sampled["lower"]
    assert (abs(quick["mean"] - sampled["mean"]) / width).max() < 0.15
    assert ((quick["upper"] - quick["lower"]) / width).values == pytest.approx(1, abs=0.25)


def test_guesses_can_be_left_out(with_probes):
    fit = fit_swap_function(with_probes(300, 2), guesses=False, approximate=True)
    assert (fit["posterior"]["guess_odds"] == 0).all()
    assert fit["posterior"]["kappa"].mean() < 15  # the guesses now count as imprecision


def test_missing_locations_are_named(make_trials, with_probes):
    with pytest.raises(InputError, match="no variable 'probe'"):
        fit_swap_function(make_trials(10))
    with pytest.raises(InputError, match="no trial with a non-target"):
        fit_swap_function(with_probes(10, 1))
    trials = with_probes(10, 2)
    trials["probe"][4, 1 - trials["cued"][4]] = np.nan
    with pytest.raises(InputError, match=r"trial 4 .* without a probe"):
        fit_swap_function(trials)
