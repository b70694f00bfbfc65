import numpy as np
import pytest
import xarray as xr
from scipy import stats

from misrecall.behaviour import session_mixture
from misrecall.settings import SamplerSettings
from misrecall.stan import engines
from misrecall.trials import response_errors

SWAPS = [0.05, 0.15, 0.3]


@pytest.fixture(scope="module")
def trials(make_trials):
    parts = [make_trials(800, kappa=9, swap=swap, seed=seed) for seed, swap in enumerate(SWAPS)]
    joined = xr.concat(parts, "trial").assign(session=("trial", np.repeat(list("abc"), 800)))
    return joined.isel(trial=np.random.default_rng(0).permutation(2400))


def test_sessions_and_their_trials_are_recovered(trials):
    fit = session_mixture.fit_sessions(trials, SamplerSettings(chains=2, warmup=200, draws=200))
    means = fit["posterior"].dataset.mean(["chain", "draw"])
    assert means["session_p_swap"].values == pytest.approx(SWAPS, abs=0.035)
    assert means["session_sd"].values == pytest.approx([0.344] * 3, abs=0.03)
    by_trial = fit["trials"]["p_swap"].groupby(trials["session"]).mean()
    assert by_trial.values == pytest.approx(means["session_p_swap"].values, abs=0.01)
    check = fit["predictive"].dataset
    assert (
        (check["lower"] <= check["observed"]) & (check["observed"] <= check["upper"])
    ).mean() > 0.85


def test_the_rough_estimates_do_not_change_the_posterior(trials):
    """The density in the sampler's space is the paper's, times the Jacobian of the map to it."""
    to_target, to_others = response_errors(trials)
    session = np.unique(trials["session"], return_inverse=True)[1]
    data = session_mixture.stan_data(np.stack([to_target, to_others[:, 0]]), session)
    model = engines.stanli_model(session_mixture.PROGRAM, data)

    def natural(point):
        fit = model.sample(
            chains=1,
            warmup=0,
            samples=1,
            inits=point,
            step_size=1e-300,
            max_depth=1,
            adapt_engaged=False,
            refresh=0,
        )
        return np.hstack([fit.draws(name).ravel() for name in ("spread", "centre", "of_session")])

    gaps = []
    for point in np.random.default_rng(0).normal(0, 1, (3, 15)) - np.r_[1, 1, 2, np.zeros(12)]:
        values = natural(point)
        jacobian = [(natural(point + 1e-6 * step) - values) / 1e-6 for step in np.eye(15)]
        spread, centre, by_session = values[:3], values[3:6], values[6:].reshape(3, 3)
        swap, guess, sd = (
            np.exp(by_session[0])[session],
            np.exp(by_session[1])[session],
            by_session[2][session],
        )
        density = stats.norm.pdf(to_target, 0, sd) + swap * stats.norm.pdf(to_others[:, 0], 0, sd)
        plain = np.log((density + guess / (2 * np.pi)) / (1 + swap + guess)).sum()
        plain += stats.norm.logpdf(by_session.T, centre, spread).sum()
        plain += (stats.norm.logpdf(centre, [0, 0, 0.64]) + stats.norm.logpdf(spread, 1, 3)).sum()
        gaps.append(model.log_prob_grad(point)[0] - plain - np.linalg.slogdet(jacobian)[1])
    assert np.ptp(gaps) < 1e-3
