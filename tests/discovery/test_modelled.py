"""A fitted model as the target, against what its parameters imply."""

import numpy as np
import pandas as pd
import pytest
import torch
import xarray as xr
from scipy import stats

from misrecall import discover, fit
from misrecall.behaviour.models.shared.chances import item_errors
from misrecall.behaviour.targets import match
from misrecall.discovery import held_out, modelled
from misrecall.discovery.plan import Plan, make_plan
from misrecall.errors import InputError
from misrecall.networks.diffusion.tasks.experiment import Experiment
from misrecall.planning.design import Design
from misrecall.settings import ExperimentSettings, SamplerSettings
from misrecall.trials import set_sizes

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
    for recall in plan.task.behaviour:
        assert recall.kappa == pytest.approx(kappa, rel=0.08)
        assert recall.p_guess == pytest.approx(max(0, 1 - capacity / recall.set_size), abs=0.025)
        assert (recall.p_swap, recall.bias, recall.shape) == (0, (), ())
    assert plan.account["lost"].max() < 0.005  # slots are a mixture
    page = found.report.read_text(encoding="utf-8")
    assert "slots model, which differs from the people" in page
    assert "falls short of the fitted slots model" in page

    make_plan(trials, tmp_path, rivals=False, sampler=SamplerSettings(), **QUICK)
    assert not [path for path in (tmp_path / "model").rglob("*") if path.is_file()]


def test_held_out_trials_are_scored_by_the_chosen_model_pooled_over_subjects(make_trials):
    people = [make_trials(200, [1, 3], kappa, swap=0, seed=kappa) for kappa in (4, 30)]
    trials = xr.concat(people, "trial").assign(subject=("trial", np.repeat(["a", "b"], 200)))
    trials["cell"] = "trial", set_sizes(trials)
    fitted = fit(trials, model="two_component", method="ml", by="set_size", subjects=True)
    held = make_trials(40, [1, 3], seed=1)
    held["cell"] = "trial", set_sizes(held)
    scores = held_out.fitted_scores("x", fitted, trials, held, SamplerSettings())
    exact = np.zeros(40)
    for (size, _), rows in fitted.summary_by_subject.groupby(["set_size", "subject"]):
        values = rows.set_index("parameter")["mean"]
        recalled = stats.vonmises.pdf(item_errors(held)[:, 0], values["kappa"])
        density = values["p_target"] * recalled + values["p_guess"] / (2 * np.pi)
        share = rows["trials"].iloc[0] / (set_sizes(trials) == int(size)).sum()
        exact += share * density * (set_sizes(held) == int(size))
    assert scores["x model"] == pytest.approx(np.log(exact), abs=0.01)


@pytest.mark.slow
def test_swaps_fall_with_distance_only_if_the_model_says_so(tmp_path):
    values = {"kappa": 10, "cue_strength": 6, "item_strength": 0.05, "cue_decay": 1.2}
    person = {name: np.array([value], float) for name, value in values.items()}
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


def test_the_teacher_has_the_shape_of_a_model_that_is_no_mixture():
    """Half of the items get κ 40 and half κ 3, and a fifth of the responses are swaps."""

    def two_precisions(errors):
        about = sum(stats.vonmises.pdf(errors, kappa) for kappa in (3, 40)) / 2
        return about @ [0.8, 0.2]

    rng, count = np.random.default_rng(0), 20_000
    report = rng.uniform(-np.pi, np.pi, (count, 2))
    response = rng.vonmises(report[:, 1], rng.choice([3, 40], count))
    response = np.where(rng.random(count) < 0.2, response, response - np.diff(report)[:, 0])
    trials = xr.Dataset({"report": (("trial", "item"), report), "response": ("trial", response)})
    trials = trials.assign(cued=("trial", np.zeros(count, int))).assign_attrs(source="simulated")
    trials["cell"], blank = (
        trials["cued"],
        ExperimentSettings(behaviour=[{"set_size": 2, "kappa": 1}]),
    )
    task = modelled.experiment("sdm", trials, blank, True, False, SamplerSettings())
    plain = task.model_copy(
        update={"behaviour": (task.behaviour[0].model_copy(update={"shape": ()}),)}
    )

    def taught(settings):
        teacher, generator = Experiment(settings), torch.Generator().manual_seed(0)
        stimuli = teacher.draw(count, generator)
        output = teacher.target(stimuli).sample(generator)
        return teacher.trials(stimuli, output).assign_attrs(source="simulated")

    def divergence(responses):
        errors, edges = item_errors(responses), np.linspace(-np.pi, np.pi, 41)
        grid = (np.arange(400) + 0.5) * np.pi / 200 - np.pi
        gaps = errors[:500] - errors[:500, :1]
        exact = two_precisions(grid[:, None, None] + gaps).mean(1).reshape(40, 10).sum(1)
        return stats.entropy(np.histogram(errors[:, 0], edges)[0], exact)

    shaped, mixture = taught(task), taught(plain)
    assert divergence(shaped) < 0.004 < 0.01 < divergence(mixture)
    assert not match.misses(match.measure(shaped, task), task, [200])
    assert "another shape" in match.misses(match.measure(mixture, task), task, [200])[0]
