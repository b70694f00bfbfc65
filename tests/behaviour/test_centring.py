"""The variables that a hierarchy is sampled in: the same posterior, by paths that stay short."""

import numpy as np
import pytest
from ring_stimuli import on_a_ring

from misrecall import circular, fit
from misrecall.behaviour import centring, formulas, models, posteriors
from misrecall.behaviour.effects import building, sampling, stan_program
from misrecall.behaviour.priors import Priors
from misrecall.settings import SamplerSettings
from misrecall.stan import engines


def people(each, subjects=4):
    """Subjects who differ in κ and in guessing, and who all see two cues and three stimuli."""
    rng, index = np.random.default_rng(0), np.arange(subjects * each)
    trials, subject = on_a_ring(np.full(len(index), 2), rng), index // each
    kappa, guess = np.geomspace(5, 20, subjects), rng.permutation(np.linspace(0.1, 0.5, subjects))
    errors = rng.vonmises(0, kappa[subject] * (rng.random(len(index)) > guess[subject]))
    target = trials["report"].to_numpy()[index, trials["cued"].to_numpy()]
    labels = {"subject": subject, "cue": index % 2, "stimulus": index % 3}
    trials = trials.assign({name: ("trial", own) for name, own in labels.items()})
    return trials.assign(response=("trial", circular.wrap(target + errors)))


def gap(plain, guided, point, moved, names):
    """Of the two log densities at one point, with a numerical Jacobian of `moved` in `names`."""

    def flat(own):
        return np.concatenate([own[name].ravel() for name in own if name.startswith("raw")])

    columns = []  # the change of variables is linear, so a step of 1 is exact
    for name in names:
        for step in np.eye(point[name].size).reshape(-1, *point[name].shape):
            columns.append(flat(moved(point | {name: point[name] + step})) - flat(moved(point)))
    new, _ = guided.log_prob_grad(guided.unconstrain(moved(point)))
    return new + np.linalg.slogdet(columns)[1] - plain(point)


def test_a_plain_hierarchy_keeps_its_posterior(monkeypatch):
    trials, model, rng = people(100), models.load("three_component"), np.random.default_rng(0)
    subject = trials["subject"].to_numpy()
    data = posteriors.stan_data(model, trials, subject, hierarchical=True)
    points = [
        {
            "centre": rng.normal([2, -1, -2]),
            "spread": rng.lognormal(-1, 1, 3),
            "deviation": rng.normal(size=(3, 4)),
        }
        for _ in range(3)
    ]
    added, _ = posteriors.guided(model, trials, subject, points)
    assert added["guide_curvature"][:, 0, 0].min() > 5
    guide = centring.Guide(
        added["guide_slope"].reshape(4, 3), added["guide_curvature"], added["guide_curvature"]
    )
    monkeypatch.setattr(centring, "guides", lambda *_, **__: [guide])  # to seek it only once
    usual = engines.stanli_model(model.program, data)
    guided = engines.stanli_model(model.program.guided, data | added)

    def plain(point):
        return usual.log_prob_grad(usual.unconstrain(point))[0]

    def moved(point):
        return posteriors.guided(model, trials, subject, [point])[1][0]

    assert (
        np.ptp([gap(plain, guided, own, moved, ["centre", "deviation"]) for own in points]) < 1e-6
    )


def test_a_regression_with_crossed_and_correlated_groups_keeps_its_posterior():
    texts = ["kappa ~ cue + (1 + cue | subject) + (1 | stimulus)", "p_guess ~ cue + (1 | subject)"]
    parsed = {own.parameter: own for own in map(formulas.parse, texts)}
    regression = building.build(models.load("two_component"), people(100), parsed, [], [], False)
    priors, blocks, rng = Priors({}), stan_program.blocks_of(regression), np.random.default_rng(0)
    guides = sampling.guides_of(regression, blocks, priors)
    assert [own.slope.shape for own in guides] == [(4, 3), (3, 1)]
    blind = [centring.Guide(0 * own.slope, 0 * own.cross, 0 * own.curvature) for own in guides]
    program, data = stan_program.write(regression, priors)
    usual, guided = (
        engines.stanli_model(program, data | first.stan_data("0") | second.stan_data("1"))
        for first, second in (blind, guides)
    )

    def plain(point):
        return usual.log_prob_grad(
            usual.unconstrain(sampling.as_sampled(regression, blind, point))
        )[0]

    def moved(point):
        return sampling.as_sampled(regression, guides, point)

    gaps = []
    for correlation in (-0.7, 0.1, 0.8):
        point = {"L0": np.linalg.cholesky([[1, correlation], [correlation, 1]])}
        point |= {"beta0": rng.normal([2, 0]), "beta1": rng.normal([-1, 0])}
        for b, shape in enumerate([(4, 2), (3, 1), (4, 1)]):
            point |= {f"sd{b}": rng.lognormal(-1, 1, shape[1]), f"z{b}": rng.normal(size=shape)}
        gaps.append(gap(plain, guided, point, moved, ["z0", "z1", "z2"]))
    assert gaps == pytest.approx([0, 0, 0], abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"formulas": "kappa ~ cue"}])
def test_many_trials_of_each_subject_need_no_long_paths(options, monkeypatch):
    sample, runs = engines.sample, []

    def recorded(*arguments, **named):
        runs.append(sample(*arguments, **named))
        return runs[-1]

    monkeypatch.setattr(engines, "sample", recorded)
    sampler = SamplerSettings(chains=1, warmup=150, draws=50, engine="stanli")
    fit(people(1000), model="two_component", subjects=True, sampler=sampler, **options)
    assert runs[0].statistics["tree_depth"].mean() < 5.5  # non-centred, it is about 7
