"""Full-size training, held to the numbers that the manual promises."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from misrecall.cli import main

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
