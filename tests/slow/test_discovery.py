"""Networks trained on whole experiments, judged without the code that trained them."""

import numpy as np
import pytest

from misrecall import circular, discover, read_table, storage
from misrecall.behaviour.mixture import fit_mixture, summarise
from misrecall.trials import cued_and_others, set_sizes

pytestmark = pytest.mark.slow


def simulated(folder):
    return storage.load(folder / "networks" / "discovered" / "seed0" / "trials.nc")


def test_one_network_makes_peoples_errors_at_set_sizes_one_to_four(data_file, tmp_path):
    people = read_table(data_file("oberauer_lin2017/exp1_with_locations.csv"), unit="degrees")
    found = discover(people, tmp_path, set_sizes=[1, 2, 3, 4])
    network = simulated(tmp_path)
    for size in range(1, 5):
        ours, theirs = (
            summarise(fit_mixture(own.isel(trial=set_sizes(own) == size)))["mean"].to_numpy()
            for own in (network, people)
        )
        assert ours[0] == pytest.approx(theirs[0], rel=0.1)
        assert ours[1:] == pytest.approx(theirs[1:], abs=0.02)
        assert size != 2 or ours[2] == pytest.approx(theirs[2], abs=0.01)
    assert found.held_out.query("set_size == 'all'")["difference"].min() > -0.1


def repulsion(trials):
    """The coefficient of sin 4θ in errors under 45°, in degrees of orientation."""
    target = cued_and_others(trials, "report")[0]
    error = np.degrees(circular.wrap(trials["response"] - target)) / 2
    near = np.abs(error) < 45
    return np.polyfit(np.sin(2 * target[near]), error[near], 1)[0]


def test_a_network_is_repelled_from_the_cardinals_as_people_are(data_file, tmp_path):
    path = data_file("vandenberg2012/orientation_with_locations.csv")
    people = read_table(path, unit="degrees", period=180)
    discover(people, tmp_path, set_sizes=[1])
    ours, theirs = (
        repulsion(simulated(tmp_path)),
        repulsion(people.isel(trial=set_sizes(people) == 1)),
    )
    print(f"network {ours:.2f}, people {theirs:.2f}")
    assert theirs > 3
    assert ours == pytest.approx(theirs, abs=1)
