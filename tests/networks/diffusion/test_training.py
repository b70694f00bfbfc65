import re
from pathlib import Path

import numpy as np
import pytest
import torch
import xarray as xr

from misrecall import circular, storage
from misrecall.errors import InputError, TrainingError
from misrecall.networks import seeds
from misrecall.networks.diffusion import benchmark, dynamics, kernel, reference, training
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.objectives import moment_error
from misrecall.networks.diffusion.simulation import simulate
from misrecall.networks.diffusion.weights import Drive
from misrecall.settings import NetworkSettings
from misrecall.trials import response_errors

TINY = {"branching": (3, 2, 2), "batches": 25, "preamble_batches": 5, "batch_size": 16}


@pytest.fixture(scope="module")
def trained():
    settings = NetworkSettings(
        objective="optimal", batches=400, preamble_batches=400, batch_size=64
    )
    return training.train(settings, seed=0)[0]


def test_a_task_optimal_network_learns_to_report_the_cued_colour(trained):
    to_target, _ = response_errors(simulate(trained, 2000))
    assert np.median(np.abs(to_target)) < 0.15


def test_the_manuals_code_simulates_a_network_from_its_file_alone(trained, tmp_path):
    storage.save(trained.to_dataset(), tmp_path / "weights.nc")
    manual = (Path(__file__).parents[3] / "docs" / "formats.md").read_text(encoding="utf-8")
    namespace = {}
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], namespace)
    weights, rng = xr.load_dataset(tmp_path / "weights.nc"), np.random.default_rng(0)

    ours = simulate(trained, 150)
    theirs = [
        namespace["run_trial"](weights, colours, cued, rng)
        for colours, cued in zip(ours["report"].values, ours["cued"].values, strict=True)
    ]
    assert np.median(np.abs(circular.wrap(ours["response"].values - theirs))) < 0.2


@pytest.mark.parametrize("recipe", ["fast", "published"])
def test_a_stored_network_gives_the_same_trials(recipe, tmp_path):
    network, _ = training.train(NetworkSettings(recipe=recipe, repeats=4, **TINY), seed=2)
    storage.save(network.to_dataset(), tmp_path / "weights.nc")
    loaded = Network.from_dataset(storage.load(tmp_path / "weights.nc"))
    trials = simulate(network, 100)
    xr.testing.assert_identical(simulate(loaded, 100), trials)
    readout = trials["readout"].values
    assert readout @ readout.T == pytest.approx(np.eye(2), abs=1e-6)
    x, y = readout @ trials["activity"].values[:, -1].T
    assert circular.wrap(trials["response"] - np.arctan2(y, x)) == pytest.approx(0, abs=1e-2)
    with pytest.raises(InputError, match="holds no network"):
        Network.from_dataset(trials)


@pytest.mark.parametrize("recipe", ["fast", "published"])
@pytest.mark.parametrize("kind", ["feature_cued", "cue_combination"])
def test_the_other_tasks_train_and_come_back_from_their_files(kind, recipe):
    settings = NetworkSettings(task={"kind": kind}, recipe=recipe, repeats=4, **TINY)
    network, _ = training.train(settings, seed=0)
    loaded = Network.from_dataset(network.to_dataset())
    xr.testing.assert_identical(simulate(loaded, 20), simulate(network, 20))


def test_a_softplus_network_comes_back_from_its_file_as_one():
    network, _ = training.train(NetworkSettings(nonlinearity="softplus", **TINY), seed=0)
    stored = network.to_dataset()
    assert "relu" not in stored.attrs["equations"]
    xr.testing.assert_identical(simulate(Network.from_dataset(stored), 20), simulate(network, 20))


@pytest.mark.parametrize("branching", [(2,), (2, 3), (2, 3, 2)])
def test_an_integrator_start_holds_the_nullspace_and_lets_the_output_leak(branching):
    start = training.start(NetworkSettings(start="integrator", branching=branching), 0, None)
    timeline, baseline = start.task.timeline, start.parameters.baseline
    weights = start.parameters.weights(timeline)
    memory = 30 * torch.randn(16, 5, generator=torch.Generator().manual_seed(0))
    silence = torch.zeros(timeline.steps, 16, 5), torch.zeros(2, 8, 5)
    final = reference.run(weights, Drive(baseline + memory, *silence, timeline.shown)).rates[-1]
    kept = memory - weights.readout.T @ weights.readout @ memory
    torch.testing.assert_close(final - baseline, kept, rtol=0, atol=0.1)


def test_stimuli_can_be_fixed_and_noise_removed(trained):
    fixed = {"report": [1.0, -2.0], "cued": np.arange(200) % 2}
    noisy, quiet = (simulate(trained, 200, fixed=fixed, noise=noise) for noise in (1, 0))
    assert quiet["response"].values == pytest.approx(np.tile([1, -2], 100), abs=0.2)
    assert quiet["response"][::2].std() < 0.5 * noisy["response"][::2].std()
    with pytest.raises(InputError, match="Cannot fix 'probe'"):
        simulate(trained, 5, fixed={"probe": 0})


def test_a_window_judges_only_the_last_steps():
    def loss(window):
        settings = NetworkSettings(objective="optimal", window=window, batch_size=4)
        seen = []

        def run(weights, drive):
            seen.append(reference.run(weights, drive))
            return seen[0]

        objectives = training.start(settings, 0, run)
        report = next(objectives.optimal(seeds.stream(0, "training")))["report"]
        return torch.autograd.grad(report, seen[0].expected)[0].abs().sum((1, 2)).nonzero()

    assert loss(5).flatten().tolist() == list(range(63, 68))
    assert loss(None).flatten().tolist() == list(range(28, 68))


def test_the_seed_decides_the_weights():
    first, again, other = (
        training.train(NetworkSettings(**TINY), seed)[0].weights.synapses for seed in (0, 0, 1)
    )
    assert torch.equal(first, again)
    assert not torch.equal(first, other)


def test_the_networks_of_one_seed_share_their_preamble():
    plain, swapping = (
        training.train(NetworkSettings(task=task, **TINY), 0)[1]["loss"].values
        for task in ({}, {"swap_rate": 0.2})
    )
    assert (plain[:5] == swapping[:5]).all()
    assert (plain[5:] != swapping[5:]).all()


def test_the_published_recipe_learns():
    settings = NetworkSettings(recipe="published", batches=150, batch_size=64, repeats=16)
    _, history = training.train(settings, 0)
    assert history["denoising"][-10:].mean() < 0.7 * history["denoising"][:10].mean()
    assert (history["rate"] > 0).all()


@pytest.mark.parametrize("variant", kernel.variants())
@pytest.mark.parametrize("objective", ["diffusion", "optimal", "preamble"])
def test_a_real_batch_has_the_references_loss_and_gradient(variant, objective):
    def gradient(name):
        settings = NetworkSettings(task={"swap_rate": 0.1}, batch_size=8, rate_penalty=1e-3)
        objectives = training.start(settings, 0, dynamics.implementation(name))
        loss = sum(next(getattr(objectives, objective)(seeds.stream(0, "training"))).values())
        gradients = torch.autograd.grad(loss, list(objectives.parameters.parameters()))
        return loss.item(), torch.cat([g.flatten() for g in gradients])

    (loss, ours), (reference_loss, theirs) = gradient(variant), gradient("torch")
    assert loss == pytest.approx(reference_loss, rel=1e-3)
    assert (ours - theirs).norm() < 1e-2 * theirs.norm()


def test_a_loss_that_blows_up_stops_training_with_its_cause():
    with pytest.raises(TrainingError, match=r"became (nan|inf) at batch \d+.*learning_rate"):
        training.train(NetworkSettings(learning_rate=1e6, **TINY), 0)


def test_the_offset_penalty_measures_the_distance_from_a_unit_normal():
    normal = torch.randn(2, 200_000, generator=torch.Generator().manual_seed(0))
    assert moment_error(2 * normal + 1, 1) == pytest.approx(2 * 1 + 2 * 9, rel=0.02)
    # A memory hidden in the output shows only among trials that share their stimuli.
    hidden = torch.tensor([-0.6, 0.6]).repeat_interleave(100_000)
    output = torch.stack([0.8 * normal[0] + hidden, normal[1]])
    assert moment_error(output, 1) == pytest.approx(0, abs=0.001)
    assert moment_error(output, 100_000) == pytest.approx(0.36 + 0.36**2, rel=0.03)


def test_the_benchmark_counts_no_more_operations_than_the_references_products():
    from torch.utils.flop_counter import FlopCounterMode

    settings = NetworkSettings(batch_size=4)
    objectives = training.start(settings, 0, dynamics.implementation("torch"))
    with FlopCounterMode(display=False) as counter:
        sum(next(objectives.optimal(seeds.stream(0, "training"))).values()).backward()
    assert 0.5 < benchmark.kernel_operations(settings) / counter.get_total_flops() < 1


def test_training_on_an_experiment_steps_back_from_a_spike():
    task = {"kind": "experiment", "behaviour": [{"set_size": 1, "kappa": 9}]}
    settings = NetworkSettings(task=task, neurons=6, batch_size=64)
    learner = training.learner(training.start(settings, 0, reference.run), 0, "training")
    before = [learner.step()["loss"] for _ in range(10)]
    with torch.no_grad():
        learner.parameters.inner[0].add_(torch.randn(6, 19, generator=learner.generator) / 3)
    spike, after = (learner.step()["loss"] for _ in range(2))
    assert spike > 5 * max(before) > 4 * after
    assert learner.rate < settings.learning_rate
