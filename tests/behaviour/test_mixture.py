import logging

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from stan_designs import designed, log_posterior_of

from misrecall import storage
from misrecall.behaviour.mixture import Mixture, fit_mixture, posterior_mean, summarise
from misrecall.behaviour.models import three_component
from misrecall.errors import InputError
from misrecall.papers.radmard.histograms import error_histograms
from misrecall.readers.tables import read_table
from misrecall.settings import SamplerSettings
from misrecall.trials import response_errors, set_sizes

QUICK = SamplerSettings(chains=2, warmup=300, draws=500)


def log_likelihood(trials, kappa, swap_odds, guess_odds):
    """Written trial by trial, from the model's definition."""
    total = 0
    for items, cued, response in zip(
        *(trials[n].values for n in ("report", "cued", "response")), strict=True
    ):
        others = [x for i, x in enumerate(items) if i != cued and np.isfinite(x)]
        parts = [(1, stats.vonmises.pdf(response, kappa, items[cued])), (guess_odds, 0.5 / np.pi)]
        parts += [(swap_odds / len(others), stats.vonmises.pdf(response, kappa, x)) for x in others]
        total += np.log(sum(w * p for w, p in parts) / sum(w for w, _ in parts))
    return total


def test_the_stan_program_is_the_model(make_trials):
    trials = make_trials(60, set_size=[1, 2, 4])
    subject = np.arange(60) % 3
    trials["subject"] = "trial", subject
    log_posterior = log_posterior_of(designed(three_component.MODEL, trials, subjects=True))
    rng, gaps = np.random.default_rng(0), []
    for log_kappa in (0.0, 2.5, 7.0):  # the last overflows a plain Bessel function
        centre = np.array([log_kappa, *rng.normal(-2, 1, 2)])
        spread, deviation = rng.uniform(0.1, 1, 3), rng.normal(size=(3, 3))
        expected = (
            stats.norm.logpdf(centre[0], 2, 1)
            + stats.logistic.logpdf([-centre[1], centre[2] - centre[1]]).sum()
            + (stats.t.logpdf(spread, 3, scale=2.5) + np.log(spread)).sum()
            + stats.norm.logpdf(deviation).sum()
        )
        for s in range(3):
            kappa, guess, swap = np.exp(centre + spread * deviation[:, s])
            expected += log_likelihood(trials.isel(trial=subject == s), kappa, swap, guess)
        point = {"fixed_effects": centre, "sd0": spread, "raw0": deviation}
        gaps.append(log_posterior(point) - expected)
    assert np.ptp(gaps) < 1e-6


def test_the_density_is_the_model(make_trials):
    trials = make_trials(60, set_size=[1, 2, 4])
    found = np.log(Mixture(9, 0.5, 0.3, 0.2).density(*response_errors(trials))).sum()
    assert found == pytest.approx(log_likelihood(trials, 9, 0.6, 0.4))


@pytest.mark.parametrize(("set_size", "swap"), [(1, 0), (2, 0.15), (5, 0.2), ([1, 3], 0.2)])
def test_known_parameters_are_recovered(make_trials, set_size, swap):
    trials = make_trials(2000, set_size, kappa=12, swap=swap, guess=0.1)
    summary = summarise(fit_mixture(trials, sampler=QUICK))
    truth = [12, 0.9 - swap, swap, 0.1]
    assert (np.abs(summary["mean"] - truth) <= 3 * summary["sd"]).all()
    assert (summary["sd"] <= [1.2, 0.03, 0.03, 0.03]).all()


def test_subjects_are_recovered_and_stored(make_trials, tmp_path):
    kappas = {"2": 5, "10": 10, "Zoë": 20, "=x": 40}
    parts = [
        make_trials(300, kappa=kappa, seed=kappa).assign(subject=("trial", [name] * 300))
        for name, kappa in kappas.items()
    ]
    fit = fit_mixture(xr.concat(parts, "trial"), hierarchical=True, sampler=QUICK, threads=2)
    storage.save(fit, tmp_path / "posterior.nc")
    stored = storage.load_tree(tmp_path / "posterior.nc")
    xr.testing.assert_identical(stored, fit)
    by_subject = summarise(stored, subjects=True).query("parameter == 'kappa'").set_index("subject")
    assert list(by_subject.index[:2]) == ["2", "10"]
    assert (
        np.abs(by_subject["mean"] - pd.Series(kappas)[by_subject.index]) < 3 * by_subject["sd"]
    ).all()
    assert 8 < posterior_mean(stored).kappa < 25


def test_the_sampler_and_the_predicted_histograms_agree(make_trials):
    mixture = Mixture(8, 0.6, 0.3, 0.1)
    stimuli = make_trials(500, set_size=[1, 2, 3]).isel(trial=np.tile(np.arange(500), 100))
    histograms = error_histograms(mixture.sample(stimuli, np.random.default_rng(0)), mixture, 15)
    assert histograms["observed"].values == pytest.approx(histograms["predicted"].values, abs=0.02)
    assert histograms["predicted"].sum("error").values * 2 * np.pi / 15 == pytest.approx(1)


def test_a_bad_posterior_is_announced_and_stored(make_trials, caplog):
    with caplog.at_level(logging.WARNING):
        fit = fit_mixture(make_trials(200), sampler=SamplerSettings(warmup=5, draws=20))
    assert "DO NOT TRUST" in caplog.text
    assert "effective sample size" in summarise(fit)["warning"][0]
    assert {"r_hat", "ess_bulk", "ess_tail", "divergences"} <= set(fit["diagnostics"].data_vars)


def test_unusable_trials_are_named(make_trials):
    trials = make_trials(50)
    with pytest.raises(InputError, match="no variable 'response'"):
        fit_mixture(trials.drop_vars("response"))
    with pytest.raises(InputError, match="one subject"):
        fit_mixture(trials.assign(subject=("trial", ["a"] * 50)), hierarchical=True)
    with pytest.raises(InputError, match="trial 3"):
        fit_mixture(trials.assign(response=trials["response"].where(np.arange(50) != 3)))


def test_oberauer_and_lin_agree_with_bmm(data_file):
    path = data_file("oberauer_lin2017/exp1_with_locations.csv")
    bmm = pd.read_csv(data_file("reference/bmm_posteriors.csv"))
    bmm = bmm[bmm["dataset"].str.startswith("oberauer") & (bmm["model"] == "3p")]
    trials = read_table(path, unit="degrees", subject="id", by=["set_size"])
    trials = trials.isel(trial=(trials["subject"].astype(int) <= 10) & (set_sizes(trials) <= 4))
    ours = summarise(fit_mixture(trials, by=["set_size"], threads=2))
    assert len(ours) == len(bmm) == 16
    assert (np.abs(ours["mean"].values - bmm["mean"].values) <= bmm["sd"].values).all()
    assert (ours["warning"] == "").all()
