"""Full-size training, held to the numbers that the manual promises."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from misrecall.commands.app import main

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["index_swap", "index_no_swap", "index_optimal"])
def test_networks_meet_their_behavioural_targets(snakemake, name, seed):
    code, output = snakemake()  # does nothing after the first time
    assert code == 0, output
    trials = xr.load_dataset(snakemake.folder / f"results/networks/{name}/seed{seed}/trials.nc")
    distance = np.abs(np.angle(np.exp(1j * (trials["response"] - trials["report"]).values)))
    swaps, nearer = (distance.argmin(1) != trials["cued"].values).mean(), distance.min(1)
    assert len(nearer) >= 10_000
    assert abs(swaps - 0.1) <= 0.015 if name == "index_swap" else swaps < 0.005
    assert np.sqrt((nearer**2).mean()) <= 0.12
    assert (nearer > np.pi / 8).mean() <= 0.01


def test_discover_matches_oberauer_and_lin(data_file, tmp_path):
    table = data_file("oberauer_lin2017/exp1_with_locations.csv")
    main(["discover", str(table), "--unit", "degrees", "--set-size", "2", "--out", str(tmp_path)])
    people, network = pd.read_csv(tmp_path / "comparison.csv")["mean"].to_numpy().reshape(2, 4)
    assert network[0] == pytest.approx(people[0], rel=0.15)
    assert network[1:] == pytest.approx(people[1:], abs=0.02)


SWAP_FUNCTIONS = {
    "flat": lambda gap: 0.05,
    "distance": lambda gap: 1 / (1 + np.exp(gap**2 / 3 + 2)),
    "frequent": lambda gap: 1 / (1 + np.exp(gap**2 / 3 + 0.5)),
    "sharp": lambda gap: np.where(gap < np.pi / 2, 0.2, 1 / 81),
}


@pytest.mark.parametrize("name", SWAP_FUNCTIONS)
def test_feature_cued_networks_swap_as_they_were_taught(snakemake, name):
    path = f"results/networks/feature_{name}_swap/seed0/trials.nc"
    code, output = snakemake(path)
    assert code == 0, output
    trials = xr.load_dataset(snakemake.folder / path)
    distance = np.arccos(np.cos((trials["response"] - trials["report"]).values))
    gap = np.arccos(np.cos(trials["probe"].diff("item").values[:, 0]))
    excess = pd.Series((distance.argmin(1) != trials["cued"].values) - SWAP_FUNCTIONS[name](gap))
    assert excess.groupby(pd.cut(gap, 4)).mean().abs().max() <= 0.02
    assert np.sqrt((distance.min(1) ** 2).mean()) <= 0.12


def test_cue_combination_and_mode_averaging(snakemake):
    code, output = snakemake("figure14", "figure9")
    assert code == 0, output
    figures = snakemake.folder / "results" / "figures"
    assert xr.load_dataset(figures / "figure14.nc")["ks"].median() <= 0.05
    close = xr.load_dataset(figures / "figure9.nc").sel(condition="close")
    from_mean = np.sqrt(((close["final"] - close["target_mean"]) ** 2).sum("output")).median(
        "trial"
    )
    assert from_mean.sel(network="feature_squared_error") < 0.5
    assert from_mean.sel(network="feature_frequent_swap") > 1
