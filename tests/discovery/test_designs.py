"""From a table's columns to the cells of a design, and to the trial that a network is given."""

import numpy as np
import pandas as pd
import pytest
import torch
import xarray as xr

import misrecall
from misrecall.behaviour.targets import contrasts, match
from misrecall.cli import main
from misrecall.discovery import target
from misrecall.discovery.design import Design
from misrecall.discovery.plan import Plan, chosen_rivals, make_plan
from misrecall.errors import InputError
from misrecall.networks.diffusion.tasks import make_task
from misrecall.settings import RIVALS, ExperimentSettings, Recall, RivalSettings, SamplerSettings

READ = {"unit": "degrees", "columns": ["delay", "rank", "room", "kind"]}


def table(count=1800, seed=0, pull=0.5):
    """Three items in six slots. Invalid cues and long delays add swaps. The room does nothing."""
    rng = np.random.default_rng(seed)
    colours, slots = rng.uniform(0, 360, (count, 3)), rng.random((count, 6)).argsort(1)[:, :3] + 1
    kind, delay = rng.choice(["valid", "neutral", "invalid"], count), rng.choice([500, 3000], count)
    swaps = rng.random(count) < 0.05 + 0.25 * (kind == "invalid") + 0.15 * (delay > 500)
    other = np.where(rng.random(count) < np.where(kind == "invalid", pull, 0.5), 2, 1)
    recalled = colours[np.arange(count), swaps * other]
    columns = {
        "response": (recalled + np.degrees(rng.vonmises(0, 15, count))) % 360,
        "arrow": np.select([kind == "valid", kind == "invalid"], [slots[:, 0], slots[:, 2]], -1),
        "rank": rng.integers(3, size=count),
        "room": rng.choice(["dark", "=lit"], count),
    }
    for item, name in enumerate(["target", "non_target_1", "non_target_2"]):
        columns |= {name: colours[:, item], f"{name}_slot": slots[:, item]}
    return pd.DataFrame(columns | {"kind": kind, "delay": delay})


def planned(rows, folder, cued_location=None, formulas=(), **design):
    trials = misrecall.read_table(rows, cued_location=cued_location, **READ)
    options = {"method": "ml", "sampler": SamplerSettings(), "cue": "index", "formulas": formulas}
    return make_plan(trials, folder, rivals=False, design=Design(**design), **options)


def taught(settings, count=30_000):
    task, generator = make_task(settings), torch.Generator().manual_seed(0)
    stimuli = task.draw_trials(count, generator)
    return task.trials(stimuli, task.respond(stimuli, generator)).assign_attrs(source="simulated")


def test_each_cell_gets_its_own_behaviour_and_validity_is_no_input(tmp_path):
    design = {"delay": "delay", "delay_unit": "ms", "cue_time": "after", "by": ["kind"]}
    planned(table(9000, pull=0.9), tmp_path, "arrow", **design).save(tmp_path / "target.nc")
    plan = Plan.load(tmp_path / "target.nc")
    assert plan.cells["kind"].tolist() == plan.cells["validity"].tolist()
    assert plan.task.contexts == [()]
    assert len(plan.wanted.behaviour) == 6
    for cell in plan.wanted.behaviour:
        swaps = 0.05 + 0.25 * (cell.validity == "invalid") + 0.15 * (cell.delay == 3)
        assert cell.p_swap == pytest.approx(swaps, abs=0.04)
        assert 4 < cell.pull < 25 if cell.validity == "invalid" else cell.pull == 1
    real = {(effect.level, effect.parameter) for effect in contrasts.real(plan.wanted)}
    assert real == {("invalid", "p_swap"), (3, "p_swap")}

    task = make_task(plan.task)
    shown = {
        "report": torch.rand(3, 1).expand(3, 2),
        "place": torch.arange(3)[:, None].expand(3, 2),
    }
    inputs = task.sensory(
        shown | {"pointed": torch.tensor([1, 1]), "cued": torch.tensor([1, 2])}, {}
    )
    differs = (inputs[..., 0] != inputs[..., 1]).any(1).tolist()
    assert dict(zip(task.timeline.displays, differs, strict=True)) == {
        "stimulus": False,
        "retrocue": False,
        "cue": True,
    }
    assert task.timeline.variable.keys() == {"delay1"}
    assert list(task.timeline.variable["delay1"]) == [5, 30]


def test_real_trials_reach_the_network_in_their_own_cells(tmp_path):
    design = {"cue_time": "before", "position": "rank", "by": ["room"]}
    plan = planned(table(), tmp_path, "arrow", **design)
    given = target.as_stimuli(plan.trials, plan.task)
    stimuli = {name: torch.from_numpy(values).movedim(0, -1) for name, values in given.items()}
    assert make_task(plan.task).cell(stimuli).tolist() == plan.trials["cell"].to_numpy().tolist()
    rows, report = np.arange(1800), plan.trials["report"].to_numpy()
    np.testing.assert_array_equal(given["report"][rows, given["cued"]], report[:, 0])
    invalid = plan.trials["kind"].to_numpy() == "invalid"
    np.testing.assert_array_equal(
        given["report"][rows, given["pointed"]][invalid], report[invalid, 2]
    )
    assert {cell.pull for cell in plan.task.behaviour} == {1}


def test_formulas_set_the_target(tmp_path):
    design = {"delay": "delay", "delay_unit": "ms", "by": ["room"]}
    cells = planned(table(), tmp_path, formulas=["p_swap ~ delay"], **design).task.behaviour
    assert len({cell.kappa for cell in cells}) == 1
    assert [cell.p_swap for cell in cells] == pytest.approx([0.13, 0.13, 0.28, 0.28], abs=0.04)
    assert cells[0].p_swap == cells[1].p_swap
    with pytest.raises(InputError, match="names a factor that the design lacks"):
        planned(table(), tmp_path, formulas=["p_swap ~ delay * kind"], **design)
    three = table().assign(delay=lambda rows: 1000 * rows["rank"])
    with pytest.raises(InputError, match=r"write factor\(delay\)"):
        planned(three, tmp_path, formulas=["p_swap ~ delay"], **design)


def test_jittered_delays_are_grouped(tmp_path, caplog):
    rows = table()
    rows["delay"] = rows["delay"] / 1000 + np.random.default_rng(0).uniform(-0.1, 0.1, len(rows))
    assert planned(rows, tmp_path, delay="delay").task.delays == pytest.approx([0.5, 3], abs=0.02)
    assert "were grouped around" in caplog.text


@pytest.mark.parametrize(
    ("change", "design", "said"),
    [
        (
            {"arrow": 4},
            {"cued_location": "arrow", "cue_time": "after"},
            "points at 4, where no item",
        ),
        ({}, {"cued_location": "arrow"}, "needs both --cued-location COL and --cue-time"),
        ({}, {"cue_time": "before"}, "needs both --cued-location COL and --cue-time"),
        ({}, {"delay": "delay"}, "add --delay-unit ms"),
        ({}, {"delay": "room"}, "--delay needs numbers"),
        ({}, {"delay": "wait"}, "has no 'wait'"),
        ({"rank": 4}, {"position": "rank"}, "4 in 'rank' is no serial position among 3 items"),
        ({"room": ["a"] * 1790 + ["b"] * 10}, {"by": ["room"]}, "10 trials of set size 3, room b"),
        ({"room": np.arange(1800) % 13}, {"by": ["room"]}, "13 levels"),
        ({"room": np.arange(1800) % 9}, {"by": ["room", "kind"], "position": "rank"}, "81 cells"),
    ],
)
def test_a_design_that_cannot_be_trained_is_named_first(change, design, said, tmp_path):
    with pytest.raises(InputError, match=said):
        planned(table().assign(**change), tmp_path / "out", **design)
    assert not (tmp_path / "out").exists()


def cells(invalid=0.2, trials=2000):
    swaps = {"valid": 0.05, "invalid": invalid}
    return [
        Recall(set_size=size, kappa=10, p_swap=swap, p_guess=0.1, validity=name, trials=trials)
        for size in (2, 4)
        for name, swap in swaps.items()
    ]


@pytest.mark.parametrize("rival", [None, *RIVALS[:3]])
def test_the_teacher_and_the_marks_have_each_cells_rates(rival):
    wanted = ExperimentSettings(behaviour=cells(), cue_time="after", locations=6)
    given = wanted.model_dump() | {"kind": "rival", "rival": rival}
    found = match.measure(taught(RivalSettings(**given) if rival else wanted), wanted)
    assert [cell.p_swap for cell in found.behaviour] == pytest.approx([0.05, 0.2] * 2, abs=0.02)
    assert match.misses(found, wanted) == []


def test_a_network_that_ignores_the_manipulation_fails_even_if_each_cell_passes():
    wanted = ExperimentSettings(behaviour=cells(0.13, trials=400), cue_time="after")
    pooled = [cell.model_copy(update={"p_swap": 0.09}) for cell in wanted.behaviour]
    found = match.measure(taught(wanted.model_copy(update={"behaviour": pooled})), wanted)
    (missed,) = match.misses(found, wanted, [400] * 4)
    assert "of the effect on swaps of invalid cue against valid cue" in missed


def test_an_effects_standard_error_is_its_spread_and_noise_has_no_effects():
    null = ExperimentSettings(behaviour=cells(0.05, trials=500)[2:], cue_time="after")
    trials, estimates, alarms = taught(null, 200_000), [], 0
    for part in np.split(np.arange(200_000), 200):
        errors = match.item_errors(trials.isel(trial=part))
        found = []
        for index, cell in enumerate(null.behaviour):
            kappa, _, swap, guess = match.maximise(errors[trials["cell"][part] == index]).values
            found.append(cell.model_copy(update={"kappa": kappa, "p_swap": swap, "p_guess": guess}))
        estimates.append([effect.of(found) for effect in contrasts.every(null)])
        alarms += len(contrasts.real(null.model_copy(update={"behaviour": tuple(found)})))
    claimed = [effect.se(null.behaviour, [500, 500]) for effect in contrasts.every(null)]
    np.testing.assert_allclose(np.std(estimates, 0), claimed, rtol=0.15)
    assert alarms <= 13  # of 600 at 1%, which chance passes once in 300 times


def test_a_design_need_not_have_every_combination():
    levels = [(1, 1), (1, 4), (3, 1)]
    behaviour = [Recall(set_size=size, delay=delay, kappa=20 / delay) for size, delay in levels]
    wanted = ExperimentSettings(behaviour=behaviour)
    found = match.measure(taught(wanted, 12_000), wanted)
    assert [cell.kappa for cell in found.behaviour] == pytest.approx([20, 5, 20], rel=0.12)
    assert found.trials == pytest.approx([3000] * 3, rel=0.1)


def test_all_rivals_lack_misselection_where_items_have_locations(caplog):
    assert "misselection" in chosen_rivals("all")
    assert chosen_rivals("all", located=True) == ["misbinding", "misread_cue", "late"]
    assert chosen_rivals("misselection", located=True) == ["misselection"]
    assert "acts as a second cue" in caplog.text


def test_a_trial_run_of_a_whole_design_from_the_command_line(tmp_path, capsys):
    table(3000).to_csv(tmp_path / "simulated.csv", index=False)
    words = "--unit degrees --cued-location arrow --cue-time after --delay delay --delay-unit ms"
    words += (
        " --by room --rivals misbinding,late --cue index --neurons 6 --preset smoke --threads 1"
    )
    main(
        [
            "discover",
            str(tmp_path / "simulated.csv"),
            "--out",
            str(tmp_path / "out"),
            *words.split(),
        ]
    )
    assert "minutes on 1 of this computer's cores" in " ".join(capsys.readouterr().err.split())
    comparison = pd.read_csv(tmp_path / "out/smoke/comparison.csv")
    assert list(comparison)[:6] == ["who", "set_size", "delay", "validity", "room", "parameter"]
    assert len(comparison) == 3 * 12 * 4
    page = (tmp_path / "out/smoke/report.html").read_text(encoding="utf-8")
    assert "0.5 s took 5, 3 s took 30" in page
    assert "take foresight" in page
    with xr.open_dataset(tmp_path / "out/smoke/figures/trial.nc") as drawn:
        assert drawn["steps"].sel(epoch="delay1").to_numpy().tolist() == [5, 30]
