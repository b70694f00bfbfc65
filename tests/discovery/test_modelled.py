"""A fitted model as the target, against what its parameters imply."""

import numpy as np
import pandas as pd
import pytest

from misrecall import discover
from misrecall.discovery import modelled
from misrecall.discovery.plan import Plan, make_plan
from misrecall.errors import InputError
from misrecall.planning.design import Design
from misrecall.settings import SamplerSettings

QUICK = {"method": "ml", "hold_out": 0}


@pytest.fixture(autouse=True)
def fewer_responses(monkeypatch):
    monkeypatch.setattr(modelled, "RESPONSES", 6000)


def test_the_target_is_the_models_distribution_and_not_the_peoples(make_trials, tmp_path):
    trials = make_trials(600, set_size=[1, 3], swap=0.3, guess=0.02)
    found = discover(trials, tmp_path, model="slots", batches=2, neurons=5, **QUICK)
    capacity, kappa = pd.read_csv(tmp_path / "model" / "summary.csv")["mean"]
    plan = make_plan(
        trials, tmp_path, rivals=False, model="slots", sampler=SamplerSettings(), **QUICK
    )
    plan.save(tmp_path / "target.nc")
    plan = Plan.load(tmp_path / "target.nc")
    assert plan.wanted == plan.task
    for own in plan.task.behaviour:
        assert own.kappa == pytest.approx(kappa, rel=0.08)
        assert own.p_guess == pytest.approx(max(0, 1 - capacity / own.set_size), abs=0.025)
        assert (own.p_swap, own.bias) == (0, ())
    assert plan.account["lost"].max() < 0.005  # slots are a mixture
    page = found.report.read_text(encoding="utf-8")
    assert "slots model, which differs from the people" in page
    assert "falls short of the fitted slots model" in page

    make_plan(trials, tmp_path, rivals=False, sampler=SamplerSettings(), **QUICK)
    assert not [own for own in (tmp_path / "model").rglob("*") if own.is_file()]


@pytest.mark.slow
def test_swaps_fall_with_distance_only_if_the_model_says_so(tmp_path):
    values = {"kappa": 10, "cue_strength": 6, "item_strength": 0.05, "cue_decay": 1.2}
    person = {name: np.array([own], float) for name, own in values.items()}
    trials = Design((2,), 4).session("imm", person, 1500, np.random.default_rng(0))
    options = {"rivals": True, "sampler": SamplerSettings(), **QUICK}
    plan = make_plan(trials, tmp_path, model="imm:bsc", **options)
    near, far = plan.task.swap_profile
    assert near > 2 * far
    assert not plan.account.attrs["unlike_people"]
    flat = make_plan(trials, tmp_path, model="imm:abc", **options).task
    assert (flat.locations, flat.swap_profile) == (4, ())
    with pytest.raises(InputError, match="sdm has no swaps"):
        make_plan(trials, tmp_path, model="sdm", **options)
