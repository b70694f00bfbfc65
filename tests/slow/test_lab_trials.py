"""Networks trained on a lab's own trial, as `docs/designs.md` reports them."""

import numpy as np
import pandas as pd
import pytest

import misrecall
from misrecall.behaviour.targets import match
from misrecall.discovery.design import Design
from misrecall.discovery.plan import make_plan
from misrecall.discovery.target import MIXTURE, network_for
from misrecall.settings import SamplerSettings

pytestmark = pytest.mark.slow

QUICK = {"method": "ml", "sampler": SamplerSettings(seed=1)}


@pytest.fixture
def retro_cues(data_file):
    return misrecall.read_table(
        data_file("oberauer_lin2017/colorwheel5.dat"),
        unit="degrees",
        response="25",
        target="9",
        non_targets="11,13,15,17,19,21,23",
        set_size_column="6",
        target_location="10",
        non_target_locations="12,14,16,18,20,22,24",
        location_unit="slots",
        cued_location="8",
    )


def shares_of_effects(found):
    assert found.networks["missed"].item() == ""
    judged = found.contrasts.query("judged").set_index("effect")
    return judged["made"] / judged["target"]


def test_one_network_has_the_peoples_effect_of_a_retro_cue(retro_cues, tmp_path):
    found = misrecall.discover(retro_cues, tmp_path, set_sizes=[2, 4], cue_time="after", **QUICK)
    assert 0.7 < shares_of_effects(found)["swaps of invalid cue against valid cue"] < 1.3


def test_a_network_of_the_pooled_cells_is_rejected(retro_cues, tmp_path):
    design = Design(cue_time="after")
    plan = make_plan(retro_cues, tmp_path, rivals=False, set_sizes=[2, 4], design=design, **QUICK)

    def pooled(cell):
        same = [each for each in plan.task.behaviour if each.set_size == cell.set_size]
        table = pd.DataFrame(map(dict, same))
        means = {name: np.average(table[name], weights=table["trials"]) for name in MIXTURE}
        return cell.model_copy(update=means | {"bias": same[0].bias, "pull": 1.0})

    flat = plan.task.model_copy(update={"behaviour": tuple(map(pooled, plan.task.behaviour))})
    network, _ = misrecall.train(network_for(flat, "discovered", None, 5000), 1, device="cpu")
    found = match.measure(misrecall.simulate(network, 60_000, activity=False), plan.wanted)
    missed = "; ".join(match.misses(found, plan.wanted, plan.counts))
    assert "of the effect on swaps of invalid cue against valid cue" in missed


def test_a_network_has_the_peoples_curve_over_serial_position(data_file, tmp_path):
    path = data_file("peteranderl2018/serial_colours.csv")
    people = misrecall.read_table(path, unit="degrees", columns=["order"])
    found = misrecall.discover(people, tmp_path, position="order", **QUICK)
    assert found.networks["missed"].item() == ""
    recalled = found.comparison.query("parameter == 'p_target'")["mean"].to_numpy().reshape(2, 5)
    assert recalled[1] == pytest.approx(recalled[0], abs=0.03)


def test_a_longer_delay_costs_precision_and_adds_swaps(tmp_path):
    rng, count = np.random.default_rng(5), 4000
    colours, delay = rng.uniform(0, 360, (count, 3)), rng.choice([1, 7], count)
    chance, long = rng.random(count), delay > 1
    item = np.where(chance < np.where(long, 0.2, 0.07), rng.integers(1, 3, count), 0)
    said = colours[np.arange(count), item] + np.degrees(rng.vonmises(0, np.where(long, 6, 12)))
    table = pd.DataFrame(colours, columns=["target", "non_target_1", "non_target_2"]).assign(
        response=np.where(chance > 0.95, rng.uniform(0, 360, count), said) % 360, delay=delay
    )
    trials = misrecall.read_table(table, unit="degrees", columns=["delay"])
    found = misrecall.discover(
        trials.assign_attrs(source="simulated"), tmp_path, delay="delay", **QUICK
    )
    assert shares_of_effects(found).to_numpy() == pytest.approx([1, 1], abs=0.3)


def test_one_network_matches_set_sizes_one_to_eight(data_file, tmp_path):
    path = data_file("oberauer_lin2017/exp1_with_locations.csv")
    found = misrecall.discover(misrecall.read_table(path, unit="degrees"), tmp_path, **QUICK)
    assert found.networks["missed"].item() == ""
    assert found.comparison["set_size"].nunique() == 8
