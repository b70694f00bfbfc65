"""Networks trained on whole experiments, judged without the code that trained them."""

import numpy as np
import pytest
import xarray as xr

from misrecall import circular, discover, read_table, storage
from misrecall.behaviour.mixture import fit_mixture, summarise
from misrecall.behaviour.targets import match
from misrecall.discovery.plan import make_plan
from misrecall.settings import SamplerSettings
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
            summarise(fit_mixture(source.isel(trial=set_sizes(source) == size)))["mean"].to_numpy()
            for source in (network, people)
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
    found = discover(people, tmp_path, set_sizes=[1])
    assert "The response depends on this code" in found.report.read_text(encoding="utf-8")
    ours, theirs = (
        repulsion(simulated(tmp_path)),
        repulsion(people.isel(trial=set_sizes(people) == 1)),
    )
    print(f"network {ours:.2f}, people {theirs:.2f}")
    assert theirs > 3
    assert ours == pytest.approx(theirs, abs=1)


def test_the_rivals_make_peoples_errors_at_set_sizes_one_to_four(data_file, tmp_path):
    people = read_table(data_file("oberauer_lin2017/exp1_with_locations.csv"), unit="degrees")
    found = discover(people, tmp_path, set_sizes=[1, 2, 3, 4], rivals="all", method="ml", threads=2)
    assert (found.rivals["missed"] == "").all()
    scores = found.held_out.query("set_size == 'all'").set_index("who")["log_likelihood"]
    assert scores.min() > scores["descriptive model, from samples"] - 0.03


def steep_table(count=12_000):
    """Two items in 8 slots, whose swaps fall from 0.25 to 0.02 with distance."""
    rng = np.random.default_rng(0)
    report, slot = rng.uniform(-np.pi, np.pi, (count, 2)), rng.integers(8, size=count)
    offset = rng.integers(1, 8, count)
    swap = rng.random(count) < np.array([0, 0.25, 0.1, 0.04, 0.02, 0.04, 0.1, 0.25])[offset]
    response = rng.vonmises(report[np.arange(count), 1 * swap], 12 * (rng.random(count) > 0.05))
    probe = circular.wrap(np.column_stack([slot, slot + offset]) * np.pi / 4)
    variables = {"report": (("trial", "item"), report), "probe": (("trial", "item"), probe)}
    variables |= {"cued": ("trial", np.zeros(count, int)), "response": ("trial", response)}
    return xr.Dataset(variables, attrs={"source": "simulated", "period_degrees": 360})


def unlike_tables(make_trials):
    """Each table, and a clearly different one of the same design."""
    broad, few = {"set_size": 3, "swap": 0.16, "guess": 0.11}, {"kappa": 12, "swap": 0.15}
    steep = steep_table()
    # With one item moved across the ring, swaps rise with distance.
    far = circular.wrap(steep["probe"] + xr.DataArray([0, np.pi], dims="item"))
    rising = steep.assign(probe=(("trial", "item"), far))
    rising = rising.isel(trial=np.cos(far[:, 0] - far[:, 1]) < 0.99)
    return {
        "broad": [
            make_trials(3000, kappa=kappa, **broad).assign_attrs(period_degrees=180)
            for kappa in (3, 6)
        ],
        "few": [make_trials(200, guess=guess, **few) for guess in (0.1, 0.5)],
        "steep": [steep, rising],
    }


@pytest.mark.parametrize("name", ["broad", "few", "steep"])
def test_an_unlike_table_gets_a_hypothesis_that_another_table_rejects(make_trials, tmp_path, name):
    table, other = unlike_tables(make_trials)[name]
    found = discover(table, tmp_path, method="ml")
    print(found.networks.T, found.comparison)
    assert found.networks["missed"].item() == ""
    plan = make_plan(
        other, tmp_path / "other", rivals=False, method="ml", sampler=SamplerSettings()
    )
    missed = match.misses(match.measure(simulated(tmp_path), plan.wanted), plan.wanted, plan.counts)
    print(missed)
    assert missed
