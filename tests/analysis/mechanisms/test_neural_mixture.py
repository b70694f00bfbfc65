import numpy as np
import pytest
from scipy import special, stats

from misrecall.analysis.mechanisms import mixture, mixture_design, mixture_start
from misrecall.analysis.mechanisms.settings import MixtureSettings, ValidationSettings
from misrecall.analysis.mechanisms.summary import describe_mixtures, is_weak
from misrecall.analysis.mechanisms.validation import cross_validate
from misrecall.errors import InputError
from misrecall.settings import SamplerSettings
from misrecall.stan import engines

QUICK = {"warmup": 100, "draws": 150}
TWO_CHAINS = SamplerSettings(chains=2)


def plain_log_density(trials, data, values, noise):
    """Eqs. 9 and 13-16 trial by trial, under the prior of the hierarchy with its means kept."""
    contrasts, total = values["contrasts"], 0.0
    if data["scales"]:
        prior = (data["loading"] @ np.r_[1, values["weight_scale"] ** 2])[:, None]
        error = data["estimate_variance"]
        sd = (1 / prior + 1 / error) ** -0.5
        contrasts = sd**2 * data["estimate"] / error + sd * contrasts
        total += np.log(sd).sum()  # the Jacobian
    weights = data["rotation"] @ contrasts
    f, sd, nu = mixture_design.colour_basis, np.sqrt(values["variances"]), values["freedom"]
    law = stats.t(nu, 0, sd * np.sqrt((nu - 2) / nu)) if noise == "student_t" else stats.norm(0, sd)
    rows = iter(data["activity"])
    for index, task in enumerate(["retro", "pro", "single"]):
        width = 5 if task == "single" else 9

        def predict(colours, cue, index=index, width=width):
            x = np.r_[1, f(colours[cue]), f(colours[1 - cue])][:width]
            return x @ weights[18 * index + width * cue :][:width]

        for cue in range(2):
            chosen = trials.isel(trial=(trials["task"] == task) & (trials["cued"] == cue))
            columns = (chosen[name].values for name in ("report", "response", "p_swap", "p_guess"))
            for colours, response, p_swap, p_guess in zip(*columns, strict=True):
                y, means, chances = next(rows), [predict(colours, cue)], []
                if task != "single":
                    a, s, r = (values[name][index] for name in ("alternative", "split", "response"))
                    guessed = np.where(np.arange(2) == cue, response, colours)
                    means += [predict(colours[::-1], cue), predict(colours, 1 - cue)]
                    means += [predict(guessed, cue)]
                    chances = [p_swap * a * s, p_swap * a * (1 - s), p_guess * r]
                fits = law.logpdf(y - np.array(means)).sum(1)
                total += special.logsumexp(fits, b=[1 - sum(chances), *chances])

    keys = [
        (k, cue, t) for t, width in enumerate((9, 9, 5)) for cue in (0, 1) for k in range(width)
    ]
    k, cue, task = np.array(keys).T
    role, same = np.digitize(k, [1, 5]), k == k[:, None]
    place = same & (cue == cue[:, None])
    for chosen, spread in zip(weights.T, values["spread"].T, strict=True):
        if data["scales"]:
            of_task, of_place, top = np.split(values["weight_scale"] ** 2, [3, 5])
            sign, one_task = (2 * cue - 1) * (role == 0), task == task[:, None]
            covariance = np.outer(sign, sign) * (top[0] + one_task * of_task[0])
            covariance += np.outer(role == 0, role == 0) * one_task
            colours = same * top[role] + place * of_place[role - 1] + np.diag(of_task[role])
            covariance += colours * (role > 0)
        else:
            covariance = 100 * np.where(role == 0, place, same) + np.diag(spread[role] ** 2)
            covariance += place * np.r_[0, spread[3:]][role] ** 2
        total += stats.multivariate_normal.logpdf(chosen, cov=covariance)
    total += (stats.halfnorm.logpdf(values["weight_scale"]) + np.log(values["weight_scale"])).sum()
    for name in ("spread", "variances"):
        total += (stats.invgamma.logpdf(values[name], 2) + np.log(values[name])).sum()
    total += (stats.gamma.logpdf(nu, 2, scale=10) + np.log(nu - 2)).sum()
    for name, shape in [("alternative", 1), ("split", 0.5), ("response", 1)]:
        total += (shape * np.log(values[name] * (1 - values[name]))).sum()  # with the Jacobian
    return total


@pytest.mark.parametrize(
    ("noise", "weights"),
    [("gaussian", "learned"), ("gaussian", "published"), ("student_t", "published")],
)
def test_the_program_is_the_papers_model(make_recording, noise, weights):
    trials = make_recording("none", tasks=("retro", "pro", "single"), units=6)
    soft = {"p_swap": 0.1 + 0.5 * trials["p_swap"], "p_guess": 0.2 + 0 * trials["p_swap"]}
    trials = trials.assign(soft).assign(response=trials["response"] + 1)
    data, _ = mixture.stan_data(trials, 2, MixtureSettings(noise=noise, weights=weights))
    model, rng = engines.stanli_model(mixture.PROGRAM, data), np.random.default_rng(0)
    points = [mixture_start.start(data, rng)[0] for _ in range(3)]
    stan = [model.log_prob_grad(model.unconstrain(point))[0] for point in points]
    plain = [plain_log_density(trials, data, point, noise) for point in points]
    assert np.diff(stan) == pytest.approx(np.diff(plain), abs=1e-4)


@pytest.mark.parametrize("planted", ["misbinding", "misselection", "misinterpretation", "none"])
def test_a_planted_mechanism_explains_the_swaps(make_recording, planted):
    trials, settings = make_recording(planted, n=300, units=6), MixtureSettings(**QUICK)
    fits = {d: mixture.fit_neural_mixture(trials, d, settings, TWO_CHAINS) for d in (1, 2)}
    found = describe_mixtures(fits)
    means = found["share"].sel(statistic="mean", quantity=found["mechanism"])
    assert means.values == pytest.approx(1.0 * (found["mechanism"].values == planted), abs=0.15)


def test_reweighting_to_the_other_priors_agrees_with_a_refit(make_recording):
    trials, gaps = make_recording("none", n=120, units=6, noise=40), {}
    for priors in ("matched", "authors"):
        settings = MixtureSettings(priors=priors, warmup=100, draws=500)
        fits = {d: mixture.fit_neural_mixture(trials, d, settings, TWO_CHAINS) for d in (1, 2)}
        gaps[priors] = describe_mixtures(fits)["delay_gap"].to_series()
    assert gaps["matched"].values == pytest.approx(gaps["authors"].values, abs=0.06)
    # The choice must matter here by more than that tolerance, or agreement would show nothing.
    assert gaps["matched"]["authors"] - gaps["matched"]["matched"] > 0.1


def test_too_few_swaps_are_named(make_recording):
    trials = make_recording("none").assign_attrs(input_name="monday")
    with pytest.raises(InputError, match=r"monday: The retro task has too few swaps.* 0 likely"):
        mixture.fit_neural_mixture(trials.isel(trial=trials["p_swap"] == 0), 2)


@pytest.mark.parametrize(
    ("noise", "weights", "weak"),
    [(1, "published", False), (1000, "published", True), (1000, "learned", False)],
)
def test_only_the_published_weights_need_a_mark_of_a_weak_code(
    make_recording, noise, weights, weak
):
    trials = make_recording("none", units=40, noise=noise)
    settings = MixtureSettings(weights=weights, warmup=5, draws=4)
    fit = mixture.fit_neural_mixture(trials, 2, settings, TWO_CHAINS)
    assert is_weak(fit, cross_validate(trials, ValidationSettings(folds=2, splits=1))) == weak
