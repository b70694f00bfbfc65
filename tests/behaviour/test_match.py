import numpy as np
import pytest

from misrecall import circular
from misrecall.behaviour.models.shared.chances import item_errors
from misrecall.behaviour.models.shared.shares import maximise
from misrecall.behaviour.targets import match
from misrecall.settings import ExperimentSettings, Recall

BROAD = {"set_size": 3, "kappa": 3, "swap": 0.16, "guess": 0.11}


def fitted(trials):
    kappa, _, swap, guess = maximise(item_errors(trials)).values
    return ExperimentSettings(
        behaviour=[Recall(set_size=3, kappa=kappa, p_swap=swap, p_guess=guess)]
    )


def test_the_divergence_of_two_von_mises_has_its_closed_form():
    truth, model = (Recall(set_size=1, kappa=kappa) for kappa in (2, 3))
    exact = np.log(np.i0(3) / np.i0(2)) + (2 - 3) * circular.resultant_length(2)
    assert match.divergence(truth, model) == pytest.approx(exact, rel=0.05)


@pytest.mark.parametrize("count", [200, 2000])
def test_a_perfect_network_matches_noisy_fits_in_which_kappa_and_guesses_trade_off(
    make_trials, count
):
    tables = [fitted(make_trials(count, **BROAD, seed=seed)) for seed in range(1, 7)]
    assert np.ptp([table.behaviour[0].p_guess for table in tables]) > 0.04
    found = match.measure(make_trials(8000, **BROAD), tables[0])
    assert [match.misses(found, table, [count]) for table in tables] == [[]] * len(tables)


@pytest.mark.parametrize("change", [{"kappa": 5}, {"swap": 0.02}, {"guess": 0.3}])
def test_a_network_of_another_table_is_rejected(make_trials, change):
    wanted = fitted(make_trials(2000, **BROAD, seed=1))
    (missed,) = match.misses(
        match.measure(make_trials(5000, **BROAD | change), wanted), wanted, [2000]
    )
    assert "at set size 3, κ" in missed


def test_the_right_parameters_do_not_excuse_the_wrong_shape(make_trials):
    trials = make_trials(5000, 3, kappa=300, swap=0.1, guess=0.1)
    trials["response"] += np.resize([-0.3, 0.3], 5000)
    wanted = fitted(trials)
    (missed,) = match.misses(match.measure(trials, wanted), wanted, [2000])
    assert "no mixture describes" in missed
