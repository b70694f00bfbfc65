from dataclasses import replace

import numpy as np
import pytest
import torch

from misrecall.networks.diffusion import reference, stepping, training
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.simulation import simulate
from misrecall.networks.diffusion.tasks import make_task
from misrecall.networks.diffusion.weights import Drive
from misrecall.settings import NetworkSettings, RivalSettings

MARKED = {"misbinding": 0, "misread_cue": 1, "misselection": 2}  # the display of each one's marks


def settings(rival, size=2, swap=0.1, **more):
    behaviour = [{"set_size": 1, "kappa": 9}, {"set_size": size, "kappa": 9, "p_swap": swap}]
    return RivalSettings(rival=rival, behaviour=behaviour, **more)


def drawn(task, training=False):
    draw = task.draw_for_training if training else task.draw
    stimuli = draw(60_000, torch.Generator().manual_seed(0))
    several = stimuli["report"].isfinite().sum(0) > 1
    return {name: values[..., several] for name, values in stimuli.items()}


@pytest.mark.parametrize("rival", MARKED)
@pytest.mark.parametrize("size", [2, 4])
def test_marks_give_the_swap_rate_and_are_frequent_in_training(rival, size):
    task = make_task(settings(rival, size))
    for in_training, rate in [(False, 0.1), (True, 1 / 3)]:
        stimuli = drawn(task, in_training)
        swapped = task.recalled(stimuli) != stimuli["cued"]
        assert swapped.float().mean() == pytest.approx(rate, abs=0.008)


@pytest.mark.parametrize("rival", MARKED)
def test_marks_follow_the_swap_function(rival):
    task = make_task(settings(rival, locations=5, swap_profile=(4, 1)))
    stimuli = drawn(task)
    steps = (stimuli["place"][0] - stimuli["place"][1]) % 5
    swapped, near = (task.recalled(stimuli) != stimuli["cued"]).float(), (steps == 1) | (steps == 4)
    rates = [swapped[near].mean(), swapped[~near].mean()]
    assert rates == pytest.approx([0.16 / 1.06, 0.04 / 0.94], abs=0.008)


@pytest.mark.parametrize("rival", [*MARKED, "late"])
def test_chance_shows_in_one_display_only(rival):
    task = make_task(settings(rival, 3))
    stimuli = drawn(task)
    always, never = (
        task.sensory(stimuli | {"chance": 0 * stimuli["chance"] + u}, {}) for u in (0, 1)
    )
    differs = (always != never).flatten(1).any(1)
    assert differs.tolist() == [MARKED.get(rival) == display for display in range(3)]
    assert task.timeline == make_task(settings("late")).timeline


def test_an_exchange_serves_both_of_its_items():
    task = make_task(settings("misbinding", 4, 0.2))
    stimuli = drawn(task)
    assert (task.recalled(stimuli | {"cued": task.recalled(stimuli)}) == stimuli["cued"]).all()


@pytest.fixture(scope="module")
def network():
    size = {"neurons": 6, "batches": 2, "preamble_batches": 2}
    return training.train(NetworkSettings(task=settings("misselection"), **size), 0)[0]


def test_the_calibrated_rate_of_marks_is_stored_and_used(network):
    often = replace(network, calibrated=settings("misselection", swap=0.9))
    stored = Network.from_dataset(often.to_dataset())
    assert stored.task.settings.behaviour[1].p_swap == 0.9
    assert not simulate(stored, 50).equals(simulate(replace(stored, calibrated=None), 50))


def test_single_steps_add_up_to_the_whole_trial(network, monkeypatch):
    monkeypatch.setattr(stepping, "_normal", lambda shape, rng: torch.ones(shape))
    task, rng = network.task, np.random.default_rng(0)
    stimuli = task.draw(64, torch.Generator().manual_seed(0))
    stepper = stepping.Stepper(network, stimuli)
    start = stepper.start(rng)
    last = stepper.run(start, range(task.timeline.steps), rng)
    sensory = task.sensory(stimuli | last.arrived, {})
    assert sensory[2].any()
    noise = task.timeline.noise_sd.view(-1, 1, 1).expand(-1, *start.rates.shape)
    whole = reference.run(network.weights, Drive(start.rates, noise, sensory, task.timeline.shown))
    assert torch.allclose(last.rates, whole.rates[-1], rtol=1e-3, atol=1e-2)
