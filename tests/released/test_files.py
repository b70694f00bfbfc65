"""Every file that a release stored opens whole, and still gives the same numbers."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import torch

import misrecall
from misrecall import circular, storage
from misrecall.behaviour.mixture import summarise
from misrecall.behaviour.swap_function import log_predictive, swap_band
from misrecall.networks.capacity import simulation as capacity
from misrecall.networks.capacity.network import CapacityNetwork
from misrecall.networks.checkpoints import Checkpoint
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.simulation import simulate
from misrecall.settings import NetworkSettings

from . import describe


@pytest.fixture
def files(release):
    return release / "files"


def assert_same_trials(now, then):
    """Within the rounding of another CPU, or of the slow path."""
    for name, values in then.items():
        if name in ("response", "estimate"):
            gaps = circular.wrap(now[name].to_numpy() - values.to_numpy())
            np.testing.assert_allclose(gaps, 0 * values, atol=0.01, err_msg=name)
        else:
            np.testing.assert_allclose(now[name], values, rtol=1e-3, atol=0.01, err_msg=name)


def test_every_variable_and_attribute_is_read(files, recorded):
    on_disk = {path.relative_to(files).as_posix() for path in files.rglob("*.nc")}
    assert on_disk == set(recorded["contents"])
    for name, then in recorded["contents"].items():
        now = describe.contents(storage.load_tree(files / name))
        assert {key: now.get(key) for key in then} == then, name


def test_tables_are_known_as_ours(files):
    """Only then does a new fit clear away an old one's."""
    assert {storage.is_ours(path) for path in files.rglob("*.csv")} == {True}


def test_every_network_gives_the_same_trials(files):
    stored = sorted(files.glob("**/networks/**/weights.nc"))
    assert len(stored) >= 5
    for weights in stored:
        network = Network.from_dataset(storage.load(weights))
        then = storage.load(weights.with_name("trials.nc"))
        assert_same_trials(simulate(network, then.sizes["trial"]), then)


def test_a_capacity_network_gives_the_same_trials(files):
    network = CapacityNetwork.from_dataset(storage.load(files / "capacity/weights.nc"))
    then = storage.load(files / "capacity/trials.nc")
    assert_same_trials(capacity.simulate(network, then.sizes["trial"]), then)


def test_a_checkpoint_gives_back_its_state(files, tmp_path):
    stored = storage.load(shutil.copy(files / "networks/relu/checkpoint.nc", tmp_path))
    settings = NetworkSettings.model_validate_json(stored.attrs["settings"])
    state = Checkpoint(tmp_path).open(stored.attrs["code"], settings, 0, torch.device("cpu"))
    assert set(state) == {*stored, *json.loads(stored.attrs["state"])}
    losses = state["history"][:, state["columns"].index("loss")]
    np.testing.assert_allclose(losses, storage.load(files / "networks/relu/history.nc")["loss"])


@pytest.mark.parametrize(("table", "subjects"), [("summary", False), ("summary_by_subject", True)])
def test_a_posterior_gives_the_same_summary(files, table, subjects):
    now = summarise(storage.load_tree(files / "table/stan/posterior.nc"), subjects=subjects)
    then = pd.read_csv(files / f"table/stan/{table}.csv")
    columns = ["parameter", "mean", "lower", "upper"]
    pd.testing.assert_frame_equal(now[columns], then[columns], check_dtype=False)


def test_a_swap_function_gives_the_same_band_and_scores(files, recorded):
    fit, then = storage.load_tree(files / "table/swap_function.nc"), recorded["numbers"]
    trials = storage.load(files / "table/trials.nc").isel(trial=slice(len(then["log_predictive"])))
    np.testing.assert_allclose(swap_band(fit)["mean"].to_numpy().ravel(), then["swap_band"], 1e-6)
    np.testing.assert_allclose(log_predictive(fit, trials), then["log_predictive"], 1e-6)


def test_stored_trials_give_the_same_tables(files, tmp_path):
    trials = storage.load(files / "table/trials.nc")
    misrecall.fit(trials, method="ml", by=["set_size"]).save(tmp_path)
    for name in ("summary.csv", "trial_probabilities.csv"):
        then = pd.read_csv(files / "table/ml" / name).drop(columns="format_version")
        now = pd.read_csv(tmp_path / name)[then.columns]
        pd.testing.assert_frame_equal(now, then, rtol=1e-3, atol=1e-3)
