import math

import numpy as np
import pytest
import torch
from own_tasks import Drift, RetroCue, TwoModes

import misrecall
from misrecall.analysis.circuit import summary
from misrecall.explanation import circuit, match, systems
from misrecall.networks.diffusion import training
from misrecall.networks.diffusion.tasks import custom
from misrecall.settings import NetworkSettings


class Noisy(misrecall.Task):
    timeline = misrecall.Timeline((("shown", 3), ("delay", 2), ("response", 30)), ("shown",))

    def __init__(self, slope=1.0, sd=0.3, shift=0.0):
        self.slope, self.sd, self.shift = slope, sd, shift

    def draw(self, trials, generator):
        return {"size": torch.randn(trials, generator=generator)}

    def sensory(self, stimuli, embedding):
        return stimuli["size"][None, None]

    def respond(self, stimuli, generator):
        noise = torch.randn(len(stimuli["size"]), generator=generator)
        return (self.slope * stimuli["size"] + self.shift + self.sd * noise)[None]


def judged(task, stand_in, trials=15_000):
    task, generator = custom.scaled(task), torch.Generator().manual_seed(0)
    stimuli = task.draw_trials(trials, generator)
    output = task.response_code.encode(stand_in.respond(stimuli, generator))
    return match.judge(task, stimuli, torch.tensor(output).float(), generator)


def untrained(task, seed=0):
    task = custom.scaled(task)
    settings = NetworkSettings(task=custom.settings_of(task.task))
    return training.as_network(
        settings, task, seed, training.start(settings, seed, None, task).parameters
    )


@pytest.mark.parametrize(
    ("task", "stand_in", "truth"),
    [
        (Noisy(), Noisy(), 0),
        (Noisy(), Noisy(shift=0.12), 0.4**2 / 2),
        (Noisy(), Noisy(sd=0.21), -math.log(0.7) + (0.7**2 - 1) / 2),
        (TwoModes(), TwoModes(mirrored=0), -math.log(0.75)),
    ],
)
def test_the_test_nears_the_known_divergence_and_fails_a_wrong_network(task, stand_in, truth):
    found = judged(task, stand_in)
    noise = 3 * found["divergence_se"] + 0.002
    assert 0.75 * truth - noise < found["divergence"] < truth + noise
    assert bool(found.attrs["missed"]) == bool(truth)


def test_ignoring_a_weak_stimulus_is_a_miss_too():
    found = judged(Noisy(slope=0.055), Noisy(slope=0), 36_000)
    assert found["divergence"] < 0.03
    assert "ignoring the stimuli" in found.attrs["missed"]


def test_a_task_without_noise_allows_the_networks_least():
    assert not judged(Noisy(sd=0), Noisy(sd=0.02)).attrs["missed"]
    assert judged(Noisy(sd=0), Noisy(sd=0.2)).attrs["missed"]


@pytest.mark.parametrize(
    ("task", "kinds"),
    [
        (TwoModes, {"place": "number", "delay": "number"}),
        (Drift, {"angle": "angle", "delay": "number"}),
        (RetroCue, {"angles": "angle", "cued": "category"}),
    ],
)
def test_an_angle_is_known_by_the_input_that_it_gives(task, kinds):
    network = untrained(task())
    codes = systems.stimulus_codes(network, network.task.draw_trials(500, torch.Generator()))
    assert {name: {part.kind for part in code.parts} for name, code in codes.items()} == {
        name: {kind} for name, kind in kinds.items()
    }


def test_nothing_is_found_in_an_untrained_network():
    found = summary.findings(circuit.study(untrained(Drift())))
    assert {finding.topic for finding in found} == {"held", "decided", "dynamics", "drift", "kick"}
    assert [finding for finding in found if finding.answer] == []


class Wide(Noisy):
    """Forty inputs, as NumPy gives them, no delay, and a choice."""

    timeline = misrecall.Timeline((("shown", np.arange(3, 6)), ("response", 30)), ("shown",))

    def draw(self, trials, generator):
        return {"pixels": torch.randn(5, 8, trials, generator=generator).double().numpy()}

    def sensory(self, stimuli, embedding):
        return stimuli["pixels"].flatten(0, 1).numpy()[None]

    def respond(self, stimuli, generator):
        return torch.normal(stimuli["pixels"].mean((0, 1)), 0.1, generator=generator)[None] > 0


def test_an_odd_task_gets_its_whole_page(tmp_path, monkeypatch):
    network, _ = misrecall.train(Wide(), batches=2, neurons=6)
    trials = misrecall.simulate(network, 50)
    assert trials["pixels"].shape == (50, 5, 8)
    assert set(np.unique(trials["response"])) <= {0, 1}
    judged = match.of_network(network).assign_attrs(missed="")
    monkeypatch.setattr(match, "of_network", lambda network: judged)
    found = misrecall.explain(network, tmp_path)
    assert set(found.circuit["about"]) == {"pixels", "shown", "response", "the delay"}


def test_a_task_is_learned_and_explained(tmp_path):
    network, _ = misrecall.train(Noisy(), batches=700)
    said = misrecall.simulate(network, 4000, fixed={"size": 1.0}, activity=False)["response"]
    assert [said.mean(), said.std()] == pytest.approx([1, 0.3], abs=0.05)
    found = misrecall.explain(network, tmp_path)
    assert found.networks["missed"].tolist() == [""]
    assert found.circuit.set_index("topic")["answer"]["held"] == "held and used"
    page = found.report.read_text(encoding="utf-8")
    assert page.index("matches its target") < page.index("What is held, and when")

    # A network that misses leaves nothing of the earlier verdict.
    found = misrecall.explain(misrecall.train(Noisy(), batches=2)[0], tmp_path)
    assert found.circuit.empty
    assert "no verdict on its circuit" in found.report.read_text(encoding="utf-8")
    assert not list(tmp_path.glob("figures/circuit*"))
    assert np.isfinite(found.networks["divergence"]).all()
