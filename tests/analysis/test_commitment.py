import numpy as np
import pytest

from misrecall.analysis.commitment import commitment_curve

TRIALS = 6000


def walk(outcome, step=lambda state, index, rng: state + rng.normal(size=TRIALS)):
    return commitment_curve(lambda rng: np.zeros(TRIALS), step, outcome, 4, range(5))


def test_the_sign_of_a_random_walk_follows_the_arcsine_law():
    curve, exact = walk(lambda state: state > 0), 2 / np.pi * np.arcsin(np.arange(5) / 4)
    assert curve["commitment"].to_numpy() == pytest.approx(exact, abs=0.04)
    assert (curve["upper"] - curve["lower"])[1] == pytest.approx(4 / np.sqrt(TRIALS), rel=0.3)


def test_a_state_that_forgets_settles_nothing_until_the_end():
    curve = walk(lambda state: state, lambda state, index, rng: rng.normal(size=TRIALS))
    assert curve["commitment"].to_numpy() == pytest.approx([0, 0, 0, 0, 1], abs=0.04)


def test_an_outcome_that_never_varies_has_no_commitment():
    assert walk(lambda state: 0 * state)["commitment"].isnull().all()
