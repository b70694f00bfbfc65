"""The variables that a hierarchy is sampled in: the same posterior, by paths that stay short."""

import numpy as np
import pytest
from ring_stimuli import on_a_ring
from scipy.linalg import block_diag
from stan_designs import designed, log_posterior_of

from misrecall import circular, fit
from misrecall.behaviour import models
from misrecall.behaviour.inference import centring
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
    trials = trials.assign({name: ("trial", values) for name, values in labels.items()})
    return trials.assign(response=("trial", circular.wrap(target + errors)))


def test_a_design_with_crossed_and_correlated_groups_keeps_its_posterior():
    texts = ["kappa ~ cue + (1 + cue | subject) + (1 | stimulus)", "p_guess ~ cue + (1 | subject)"]
    design, rng = (
        designed(models.load("two_component"), people(100), texts),
        np.random.default_rng(0),
    )
    guides = centring.guides(design)
    assert [guide.slope.shape for guide in guides] == [(4, 3), (3, 1)]
    assert guides[0].curvature[:, 0, 0].min() > 5
    usual, guided, gaps = log_posterior_of(design), log_posterior_of(design, guides), []
    for correlation in (-0.7, 0.1, 0.8):
        factor = np.linalg.cholesky([[1, correlation], [correlation, 1]])
        point = {"fixed_effects": (beta := rng.normal([2, 0, -1, 0])), "L0_0": factor}
        moved, jacobian = {}, 0
        for g, (guide, root) in enumerate(
            zip(guides, (block_diag(factor, 1), np.eye(1)), strict=True)
        ):
            point[f"sd{g}"] = sd = rng.lognormal(-1, 1, len(root))
            point[f"raw{g}"] = z = rng.normal(size=guide.slope.T.shape)
            moved[f"raw{g}"] = raw = guide.raw(z, sd[:, None] * root, beta)
            # The change of variables is linear, so a step of 1 is exact.
            steps = np.eye(z.size).reshape(-1, *z.shape)
            columns = [
                (guide.raw(z + step, sd[:, None] * root, beta) - raw).ravel() for step in steps
            ]
            jacobian += np.linalg.slogdet(columns)[1]
        gaps.append(guided(point | moved) + jacobian - usual(point))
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
