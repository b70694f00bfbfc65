"""These need a GPU, and are skipped without one."""

import numpy as np
import own_tasks
import pandas as pd
import pytest
import torch
import xarray as xr

import misrecall
from misrecall import storage
from misrecall.errors import TrainingError
from misrecall.networks import gpus
from misrecall.networks.capacity import training as capacity
from misrecall.networks.capacity.settings import CapacitySettings
from misrecall.networks.checkpoints import Checkpoint
from misrecall.networks.diffusion import dynamics, gpu_kernel, reference, runs, training
from misrecall.networks.graphs import Graphs
from misrecall.settings import NetworkSettings

pytestmark = pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a GPU")

SHORT = {"batches": 96, "preamble_batches": 24, "batch_size": 128, "nonlinearity": "softplus"}
BEHAVIOUR = [{"set_size": 2, "kappa": 9, "p_swap": 0.1, "p_guess": 0.1, "bias": (0, 0.1, 0)}]
EXPERIMENT = {"kind": "experiment", "behaviour": BEHAVIOUR, "locations": 13}
CELLS = [
    BEHAVIOUR[0] | {"validity": validity, "delay": delay}
    for validity, delay in [("valid", 1), ("invalid", 1), ("valid", 4)]
]
DESIGN = EXPERIMENT | {"behaviour": CELLS, "cue_time": "after"}
SMOOTH = {"kind": "feature_cued", "swap_function": "smooth", "swap_rate": 0.3}
NETWORKS = {
    "index": NetworkSettings(**SHORT, task={"swap_rate": 0.1, "guess_rate": 0.1}),
    "optimal": NetworkSettings(**SHORT, objective="optimal", rate_penalty=1e-5),
    "published": NetworkSettings(**SHORT, recipe="published", repeats=4),
    "hinted": NetworkSettings(**SHORT, task=SMOOTH, swap_hint=1),
    "cues": NetworkSettings(**SHORT | {"batch_size": 100}, task={"kind": "cue_combination"}),
    "experiment": NetworkSettings(**SHORT, task=EXPERIMENT, neurons=40, branching=(10, 4)),
    "design": NetworkSettings(**SHORT, task=DESIGN, neurons=44, branching=(10, 4)),
    "rival": NetworkSettings(**SHORT, task=EXPERIMENT | {"kind": "rival", "rival": "misbinding"}),
    "delays": NetworkSettings(
        batches=96, task={"kind": "custom", "source": f"{own_tasks.__file__}:Drift"}
    ),
    "capacity": CapacitySettings(neurons=16, batches=20),
    "published capacity": CapacitySettings(neurons=16, batches=20, recipe="published"),
}


class Stopping(Checkpoint):
    """Stops the training at its first save after the first stretch or two."""

    def __init__(self, folder, after):
        super().__init__(folder, 0)
        self.after = after

    def save(self, state):
        if len(state["history"]) >= self.after:
            super().save(state)
            raise KeyboardInterrupt


@pytest.mark.parametrize("name", NETWORKS)
def test_graphs_and_a_stop_change_no_bit(name, tmp_path, monkeypatch):
    settings = NETWORKS[name]
    train = capacity.train if "capacity" in name else training.train
    network, history = train(settings, 0, device="cuda")
    assert (history.attrs["device"], history.attrs.get("dynamics", "triton")) == ("cuda", "triton")
    assert "fallback" not in history.attrs
    assert history.attrs["graph_batches"] > history.sizes["batch"] / 2

    with pytest.raises(KeyboardInterrupt):
        train(settings, 0, device="cuda", checkpoint=Stopping(tmp_path, settings.batches * 0.7))
    monkeypatch.setattr(Graphs, "_record", lambda *_: None)
    resumed, again = train(settings, 0, device="cuda", checkpoint=Checkpoint(tmp_path))
    assert again.attrs["graph_batches"] < history.attrs["graph_batches"]
    xr.testing.assert_equal(resumed.to_dataset(), network.to_dataset())


@pytest.mark.parametrize("name", ["index", "published"])
def test_the_kernel_learns_as_plain_torch_does(name, monkeypatch):
    settings = NETWORKS[name].model_copy(update={"batches": 16, "preamble_batches": 16})
    ours = training.train(settings, 0, device="cuda")[1]
    monkeypatch.setattr(dynamics, "fastest_on", lambda *_: ("torch", ""))
    plain = training.train(settings, 0, device="cuda")[1]
    # SOAP's first bases turn on rounding, so even the CPU's kernel and torch soon part ways.
    early = slice(16 if settings.recipe == "fast" else None)
    np.testing.assert_allclose(ours["loss"][early], plain["loss"][early], rtol=0.05)


@pytest.mark.parametrize("name", ["published", "delays"])
@pytest.mark.parametrize("devices", [("cpu", "cuda"), ("cuda", "cpu")])
def test_a_checkpoint_goes_on_on_the_other_device(name, devices, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        training.train(NETWORKS[name], 0, device=devices[0], checkpoint=Stopping(tmp_path, 60))
    history = training.train(NETWORKS[name], 0, device=devices[1], checkpoint=Checkpoint(tmp_path))[
        1
    ]
    assert history.attrs["device"] == "; ".join(devices)
    assert history["denoising"][-10:].mean() < history["denoising"].dropna("batch")[:10].mean()


def test_networks_that_share_a_gpu_are_those_that_it_trains_alone(tmp_path):
    wanted = [(name, seed) for name in ("index", "rival", "delays") for seed in (0, 1)]
    jobs = [runs.Job(tmp_path / f"{name}{seed}", NETWORKS[name], seed, {}) for name, seed in wanted]
    unstable = NETWORKS["published"].model_copy(update={"learning_rate": 1e6})
    with pytest.raises(TrainingError, match=r"unstable: .* blew up"):
        runs.train_on_gpu([runs.Job(tmp_path / "unstable", unstable, 0, {}), *jobs], "cuda")
    for job in jobs:
        alone = training.train(job.settings, job.seed, device="cuda")[0]
        xr.testing.assert_equal(storage.load(job.folder / "weights.nc"), alone.to_dataset())


def test_a_task_that_needs_the_cpu_in_each_step_trains_without_a_graph_and_says_so(caplog):
    network, history = misrecall.train(own_tasks.Amplified(), batches=24, device="cuda")
    assert (history.attrs["dynamics"], history.attrs["graph_batches"]) == ("triton", 0)
    assert "cannot be a CUDA graph" in history.attrs["fallback"]
    assert caplog.text.count("cannot be a CUDA graph") == 1
    assert network.embedding["gain"] != 1


def test_a_shape_that_the_kernel_lacks_trains_on_torch_and_says_so(caplog):
    dynamics._why_not_triton.cache_clear()
    settings = NETWORKS["index"].model_copy(update={"branching": (3, 3, 3), "batches": 16})
    history = training.train(settings, 0, device="cuda")[1]
    assert history.attrs["dynamics"] == "torch"
    assert "two layers" in history.attrs["fallback"]
    assert "two layers" in caplog.text


def test_a_wrong_kernel_is_not_trained_with(monkeypatch, caplog):
    def wrong(weights, drive):
        rates, expected = reference.run(weights, drive)
        return reference.Run(rates, 1.1 * expected - 0.1 * expected.detach())

    monkeypatch.setattr(gpu_kernel, "run", wrong)
    dynamics._why_not_triton.cache_clear()
    history = training.train(NETWORKS["index"], 0, device="cuda")[1]
    dynamics._why_not_triton.cache_clear()
    assert history.attrs["dynamics"] == "torch"
    assert "differs from the reference" in history.attrs["fallback"]
    assert "differs from the reference" in caplog.text


@pytest.mark.parametrize("name", ["index", "hinted", "published"])
def test_a_stretch_of_batches_never_waits_for_the_gpu(name):
    with gpus.reserved("cuda") as gpu:
        objectives = training.start(NETWORKS[name], 0, gpu_kernel.run)
        objectives.parameters.to(gpu)
        learner = training.learner(objectives, 0, "training", gpu)
        for _ in range(3):  # recording a graph waits, and the optimiser's last is at batch 41
            learner.step()
        torch.cuda.set_sync_debug_mode("error")
        try:
            learner.send()
        finally:
            torch.cuda.set_sync_debug_mode("default")
        assert len(learner.receive()) == 16


def test_discover_trains_its_rivals_side_by_side(make_trials, tmp_path):
    rivals = ["misbinding", "late"]
    misrecall.discover(
        make_trials(600), tmp_path, method="ml", batches=48, rivals=rivals, device="cuda"
    )
    for rival in rivals:
        attrs = storage.load(tmp_path / "networks" / rival / "seed0" / "history.nc").attrs
        assert (attrs["device"], attrs["dynamics"]) == ("cuda", "triton")


def test_imitate_trains_its_seeds_side_by_side(tmp_path):
    size, noise = np.random.default_rng(0).normal(size=(2, 400))
    pd.DataFrame({"size": size, "said": size + noise / 5}).to_csv(table := tmp_path / "made_up.csv")
    asked = {"shown": "size", "response": "said", "simulated": True, "seeds": 2, "batches": 48}
    misrecall.imitate(table, tmp_path / "out", device="cuda", **asked)
    for seed in (0, 1):
        attrs = storage.load(tmp_path / f"out/networks/seed{seed}/history.nc").attrs
        assert (attrs["device"], attrs["dynamics"]) == ("cuda", "triton")
