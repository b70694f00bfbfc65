import numpy as np
import pytest

import misrecall
from misrecall.errors import InputError
from misrecall.trials import probe_distances


def test_the_trials_have_the_stated_errors_and_effect():
    trials = misrecall.example_trials(10_000, set_sizes=[1, 4], effect=0.2)
    summary = misrecall.fit(trials, method="ml", by=["set_size", "condition"]).summary
    found = summary.set_index(["parameter", "set_size", "condition"])["mean"].sort_index()
    assert found["kappa"].tolist() == pytest.approx([10] * 4, rel=0.15)
    assert found["p_swap"].tolist() == pytest.approx([0, 0, 0.2, 0.2], abs=0.03)
    assert found["p_guess"].tolist() == pytest.approx([0.1, 0.3, 0.1, 0.3], abs=0.03)


def test_items_stand_in_distinct_places_and_the_cued_one_is_shown():
    trials = misrecall.example_trials(50, set_sizes=[2, 8], locations=True, units=3)
    assert np.nanmin(probe_distances(trials)) == pytest.approx(np.pi / 4)
    assert trials["report"].isel(item=trials["cued"]).notnull().all()
    assert trials["activity"].notnull().all()


def test_the_seed_fixes_the_trials():
    first, again, other = (misrecall.example_trials(seed=seed) for seed in (0, 0, 1))
    assert first.identical(again)
    assert not first["response"].equals(other["response"])


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"trials": 0}, "1 or more trials"),
        ({"set_sizes": []}, "from 1 to 8"),
        ({"set_sizes": [9]}, "from 1 to 8"),
        ({"effect": 0.8}, "from -0.1 to 0.7"),
    ],
)
def test_an_impossible_experiment_is_refused(asked, message):
    with pytest.raises(InputError, match=message):
        misrecall.example_trials(**asked)
