import math
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import own_tasks
import pytest
import torch
import xarray as xr
from own_tasks import Drift, Reproduction, TwoModes

import misrecall
from misrecall import GaussianMixture, Network, Timeline, storage
from misrecall.errors import InputError
from misrecall.networks.checkpoints import Checkpoint
from misrecall.networks.diffusion import reference, reweighting, stepping
from misrecall.networks.diffusion.noising import ManyModes, Noising
from misrecall.networks.diffusion.tasks import custom
from misrecall.networks.diffusion.weights import Drive
from misrecall.settings import NetworkSettings

TINY = {"neurons": 6, "branching": (2, 2), "batches": 6, "preamble_batches": 2}


def seeded(seed=0):
    return torch.Generator().manual_seed(seed)


@pytest.fixture(scope="module")
def network():
    return misrecall.train(TwoModes(), **TINY)[0]


def changed(**members):
    return type("Mine", (TwoModes,), members)()


def timed(*epochs, displays=("stimulus",)):
    return {"timeline": Timeline(epochs, displays)}


def _in_place(self, stimuli, generator):
    return stimuli["place"].add_(1)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"timeline": None}, "timeline must be a misrecall.Timeline"),
        (timed(("stimulus", 5), ("response", 10)), "too few denoising steps: 10 .* 17%"),
        (timed(("stimulus", 5), ("response", range(30, 41))), "fixed number of steps"),
        (timed(("stimulus", 0.25), ("response", 40)), "whole steps"),
        (timed(("stimulus", ()), ("response", 40)), "pairs of a name and its steps"),
        (timed(("stimulus", {5: -1}), ("response", 40)), "positive weight"),
        (timed(("stimulus", 5), ("stimulus", 40)), "a name of its own"),
        (timed(("shown", 5), ("response", 40)), "has the display 'stimulus'"),
        (timed(("stimulus", 5), ("response", 40), displays="stimulus"), "tuple of displays"),
        ({"draw": lambda s, n, g: torch.rand(n)}, "draw gives a Tensor, not a dictionary"),
        ({"draw": lambda s, n, g: {"place": torch.rand(n, 2, generator=g)}}, "draw .* last axis"),
        ({"draw": lambda s, n, g: {"place": torch.rand(2, n)}}, "draw .* same seed"),
        ({"draw": lambda s, n, g: {"place": torch.rand(2, n, generator=seeded())}}, "every seed"),
        ({"draw": lambda s, n, g: {"response": torch.ones(n)}}, "draw cannot use the name"),
        ({"draw": lambda s, n, g: {"delay": torch.ones(n)}}, "which the timeline draws"),
        ({"sensory": lambda s, x, e: x["place"]}, r"sensory .* \(2, 2003\).*display=1, input"),
        ({"sensory": lambda s, x, e: x["plaice"]}, "sensory failed with KeyError.*line"),
        ({"sensory": lambda s, x, e: (x["place"] - 200).log()[None]}, "sensory gives NaN"),
        ({"sensory": lambda s, x, e: torch.normal(x["place"], 1)[None]}, "sensory is random"),
        ({"sensory": lambda s, x, e: (x["place"] / x["place"].std())[None]}, "mixes trials"),
        ({"input_gains": (1.0,)}, "input_gains needs a value for each of the 2"),
        ({"respond": lambda s, x, g: x["place"][0]}, r"respond .* \(output, trial=2003\)"),
        ({"respond": lambda s, x, g: x["place"].T}, r"respond gives the shape \(2003, 2\)"),
        ({"respond": lambda s, x, g: None}, "respond gives a NoneType"),
        ({"respond": lambda s, x, g: x["place"] / 0}, "respond gives NaN or infinity"),
        ({"respond": lambda s, x, g: 0 * x["place"]}, "respond has a constant output 0"),
        ({"respond": lambda s, x, g: torch.normal(x["place"], 1)}, "respond .* same seed"),
        (
            {"respond": lambda s, x, g: torch.normal(x["place"], 1, generator=seeded())},
            "same noise",
        ),
        ({"respond": _in_place}, "respond changes the stimuli"),
        ({"respond": misrecall.Task.respond}, "needs a method `respond`, or else `target`"),
        ({"periods": (360,)}, "periods needs a period, or None, for each of 2"),
        (
            {
                "respond": misrecall.Task.respond,
                "target": lambda s, x: GaussianMixture(x["place"][None], 1.0, torch.ones(1)),
            },
            "target's weights gives the shape",
        ),
    ],
)
def test_a_slip_is_named_with_its_method(members, message):
    with pytest.raises(InputError, match=message) as caught:
        misrecall.train(changed(**members))
    assert str(caught.value).startswith("Mine")


def test_other_slips_are_named_before_training(caplog):
    with pytest.raises(InputError, match=r"Give TwoModes\(\), with brackets"):
        misrecall.train(TwoModes)
    with pytest.raises(InputError, match="setting nerons"):
        misrecall.train(TwoModes(), nerons=5)
    wide = changed(respond=lambda s, x, g: x["place"].repeat(7, 1))
    with pytest.raises(InputError, match=r"too many outputs for 16 neurons.* Set neurons to 28"):
        misrecall.train(wide)
    misrecall.check_task(
        type("Unsaid", (Drift,), {"periods": (), "respond": lambda s, x, g: x["angle"][None]})()
    )
    assert "give its period" in caplog.text


@pytest.mark.parametrize(
    ("steps", "shares"),
    [(torch.arange(3, 5), [0.5, 0.5]), ([3, 4, 4, 4], [0.25, 0.75]), ({4: 9, 3: 1}, [0.1, 0.9])],
)
def test_durations_are_drawn_as_they_are_listed(steps, shares):
    drawn = Timeline((("a", steps), ("b", 40)), ("a",)).draw(20_000, seeded())["a"]
    assert (drawn.bincount()[3:] / 20_000).tolist() == pytest.approx(shares, abs=0.01)


def test_many_modes_give_the_sums_of_a_plain_mixture():
    means, weights = (
        2 * torch.randn(9, 3, 50, generator=seeded()),
        torch.rand(9, 50, generator=seeded()),
    )
    noising = Noising(40)
    noised = noising.trajectory(means[0], seeded())
    plain, many = (
        noising.expected_data(noised, kind(means, 0.1, weights))
        for kind in (GaussianMixture, ManyModes)
    )
    torch.testing.assert_close(many, plain, atol=2e-3, rtol=0)


def test_the_teacher_gives_the_tasks_responses_in_its_units():
    task = custom.scaled(Reproduction())
    stimuli = {"light": torch.full((20_000,), 20)}
    taught = task.response_code.decode(task.teacher(stimuli, seeded()).sample(seeded(1)))
    assert [taught.mean(), taught.std()] == pytest.approx([940, 94], rel=0.02)


def test_each_trial_runs_for_its_own_delay(network):
    """With no noise but the start's, against the plain loop on that trial's timeline."""
    delays = [5, 40, 0, 25, 5]
    trials = misrecall.simulate(network, 5, fixed={"delay": delays}, noise=0)
    assert trials["activity"].notnull().all("unit").sum("time").values.tolist() == [
        45 + n for n in delays
    ]
    for index, delay in enumerate(delays):
        trial = trials.isel(trial=index).dropna("time")
        timeline = TwoModes.timeline.at({"delay": delay})
        sensory = network.task.sensory({"place": torch.tensor(trial["place"].values)[:, None]}, {})
        rates = torch.tensor(trial["activity"].values)[..., None]
        weights = network.weights.retimed(timeline.offset - 1, 40)
        again = reference.run(weights, Drive(rates[0], 0 * rates[1:], sensory, timeline.shown[1:]))
        torch.testing.assert_close(again.rates, rates[1:], atol=0.02, rtol=0)
    plain = misrecall.simulate(network, 5, fixed={"delay": delays}, noise=0, activity=False)
    np.testing.assert_allclose(plain["response"], trials["response"], atol=0.1)


def test_stepping_waits_out_a_shorter_delay(network, monkeypatch):
    monkeypatch.setattr(stepping, "_normal", lambda shape, rng: torch.zeros(shape))
    stimuli = network.task.draw_trials(4, seeded()) | {"delay": torch.tensor([5, 25, 9, 5])}
    rng, ends = np.random.default_rng(0), []
    for rows in ([0, 1, 2, 3], [0, 3]):
        stepper = stepping.Stepper(
            network, {name: values[..., rows] for name, values in stimuli.items()}
        )
        ends.append(stepper.run(stepper.start(rng), range(stepper.timeline.steps), rng).rates)
    torch.testing.assert_close(ends[0][:, [0, 3]], ends[1])


@pytest.mark.parametrize(
    ("fixed", "message"),
    [({"delay": 2.5}, "fraction"), ({"delay": -1}, "below 0"), ({"place": [1, 2, 3]}, "shape")],
)
def test_a_wrong_fixed_value_is_refused(network, fixed, message):
    with pytest.raises(InputError, match=message):
        misrecall.simulate(network, 5, fixed=fixed)


def test_an_angle_comes_back_in_its_own_range():
    trials = misrecall.simulate(misrecall.train(own_tasks.RetroCue(), **TINY)[0], 300)
    assert trials["response"].shape == (300, 1)
    assert 300 < np.ptp(trials["response"].values) <= 360
    assert trials["readout"].dims == ("channel", "unit")


def test_a_stored_network_opens_in_a_new_process_with_its_task(network, tmp_path):
    network.save(tmp_path / "weights.nc")
    script = (
        "import sys, misrecall, own_tasks; from misrecall import storage\n"
        "network = misrecall.Network.load(sys.argv[1], task=own_tasks.TwoModes())\n"
        "storage.save(misrecall.simulate(network, 50), sys.argv[2])"
    )
    command = [sys.executable, "-c", script, tmp_path / "weights.nc", tmp_path / "trials.nc"]
    done = subprocess.run(
        command, cwd=Path(own_tasks.__file__).parent, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    xr.testing.assert_equal(storage.load(tmp_path / "trials.nc"), misrecall.simulate(network, 50))


def test_opening_a_network_runs_no_file_that_it_names(tmp_path, caplog):
    source, mark = tmp_path / "mine.py", tmp_path / "ran"
    source.write_text(
        Path(own_tasks.__file__).read_text() + f"\nopen({str(mark)!r}, 'w').close()\n"
    )
    task = {"kind": "custom", "source": f"{source}:TwoModes", "options": {"mirrored": 0.4}}
    stored = misrecall.train(NetworkSettings(task=task, **TINY))[0].to_dataset()
    mark.unlink()
    with pytest.raises(InputError, match="never imports code"):
        Network.from_dataset(stored)
    misrecall.simulate(Network.from_dataset(stored, TwoModes(0.4)), 3)
    assert not mark.exists()
    assert "differs" not in caplog.text
    Network.from_dataset(stored, TwoModes(0.1))
    assert "differs in its code or its values" in caplog.text
    with pytest.raises(InputError, match="another timeline"):
        Network.from_dataset(stored, Drift())


@pytest.mark.parametrize(
    ("text", "message"),
    [("import absent_module", "line 1: ModuleNotFoundError"), ("x = 1", "defines no Mine")],
)
def test_a_faulty_file_is_named(tmp_path, text, message):
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(InputError, match=message):
        misrecall.train(
            NetworkSettings(task={"kind": "custom", "source": f"{tmp_path}/mine.py:Mine"})
        )


def test_a_folder_keeps_its_network_until_the_task_changes(tmp_path, monkeypatch):
    def stored():
        misrecall.train(changed(respond=respond), out=tmp_path, **TINY)
        return (tmp_path / "weights.nc").stat().st_mtime_ns

    def respond(self, stimuli, generator):
        return torch.normal(stimuli["place"], noise, generator=generator)

    noise = 10
    first = stored()
    assert stored() == first
    noise = 20  # neither in its source nor among its options
    assert stored() != first


def test_a_checkpoint_of_another_task_is_refused(tmp_path):
    settings = TINY | {"batch_size": 1024}
    misrecall.train(changed(), checkpoint=Checkpoint(tmp_path, 0), **settings)
    other = changed(respond=lambda s, x, g: torch.normal(x["place"], 1, generator=g))
    with pytest.raises(InputError, match="differs in task"):
        misrecall.train(other, checkpoint=Checkpoint(tmp_path), **settings)


def test_the_loop_teaches_more_of_what_the_network_lacks():
    """A stand-in for a network mirrors 10% of its responses, where the task has 25%."""
    task, lacking = custom.scaled(TwoModes()), TwoModes(0.1)

    def practise(parameters, taught, trials, batch):
        stimuli = task.draw_trials(trials, seeded())
        return stimuli, torch.tensor(
            task.response_code.encode(lacking.respond(stimuli, seeded(1)))
        ).float()

    def mirrored():
        taught = task.teacher(task.draw_trials(8000, seeded(2)), seeded(3)).sample(seeded(4))
        return (task.response_code.decode(taught)[0] < 0).mean()

    given = "training", torch.nn.Linear(1, 1), iter([]), seeded()
    loop = reweighting.Reweighter(
        task, task.tilt, practise, *given, batches=1000, rate=1, fast=True
    )
    assert mirrored() == pytest.approx(0.25, abs=0.015)
    divergence = 0.1 * math.log(0.1 / 0.25) + 0.9 * math.log(0.9 / 0.75)
    assert loop.correct(1.0)[0] * 0.03 == pytest.approx(divergence, abs=0.025)
    assert mirrored() == pytest.approx(0.5, abs=0.06)  # the odds, 1/3, times their ratio, 3


def test_the_manuals_task_trains_and_runs(tmp_path, monkeypatch):
    page = (Path(__file__).parents[3] / "docs" / "tasks.md").read_text(encoding="utf-8")
    code = "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(code.replace("seed=0,", "seed=0, batches=2, neurons=5,"), names)
    assert set(names["longer"]["delay"].to_numpy()) == {40}
    assert (tmp_path / "reproduction" / "report.html").is_file()
