"""Planted mechanisms, from the raw files to the posterior. Use -s to see each session."""

import numpy as np
import pandas as pd
import pytest

from misrecall.analysis.mechanisms.mixture import fit_neural_mixture
from misrecall.analysis.mechanisms.projection import project_window
from misrecall.analysis.mechanisms.settings import MixtureSettings, ValidationSettings
from misrecall.analysis.mechanisms.summary import CLAIMED, MECHANISMS, describe_mixtures
from misrecall.behaviour.response_types import response_types
from misrecall.papers.alleman.settings import SimulatorSettings
from misrecall.papers.alleman.simulator import write_session
from misrecall.readers.recordings import read_session
from misrecall.settings import SamplerSettings
from misrecall.stan import diagnostics
from misrecall.trials import RESPONSE_TYPES

pytestmark = pytest.mark.slow
SETTINGS = SimulatorSettings(units=20)


@pytest.mark.parametrize("planted", [*MECHANISMS, "none"])
def test_a_planted_mechanism_is_recovered(planted, tmp_path):
    sessions = {}
    for number in range(10):
        write_session(tmp_path / str(number), planted, SETTINGS, number)
        sessions[str(number)] = read_session([tmp_path / str(number)])
    types = response_types(sessions, SamplerSettings())
    r_hats = [float(types[name]["diagnostics"]["r_hat"]) for name in ("fit0", "fit1")]
    print(planted, "behaviour", r_hats, diagnostics.problems(types["fit0/diagnostics"].ds))

    found = []
    for name, trials in sessions.items():
        own = types["trials"].ds.isel(trial=types["trials"]["session"] == name)
        trials = trials.assign(own[list(RESPONSE_TYPES)])
        found.append(describe_mixtures({d: fit_neural_mixture(trials, d) for d in (1, 2)}))
        last = found[-1]
        shares = last["share"].sel(quantity=[*MECHANISMS, "pro_colours", "pro_cue"])
        r_hats.append(float(last["r_hat"]))
        numbers = [shares.T, last["p_largest"], last["delay_gap"], last["r_hat"]]
        print(planted, name, [x.values.round(3).tolist() for x in numbers], last["warning"].item())

    assert max(r_hats) <= 1.02
    _, lower, upper = np.moveaxis([f["share"].sel(quantity=list(MECHANISMS)) for f in found], 1, 0)
    is_planted = np.array(MECHANISMS) == planted
    assert (lower[:, ~is_planted] <= CLAIMED).all()
    if planted != "none":
        assert all(f["p_largest"].idxmax() == planted for f in found)
        assert ((lower <= SETTINGS.share) & (upper >= SETTINGS.share))[:, is_planted].sum() >= 8


@pytest.mark.parametrize("noise", [1.5, 1000])
def test_the_documented_bias_with_nothing_planted(make_recording, noise):
    """The mixtures fit noise, which spreads the swaps over all representations."""
    rows, quick = [], (MixtureSettings(warmup=100, draws=300), SamplerSettings(chains=1))
    for seed in range(10):
        trials = make_recording("none", n=350, units=110, noise=noise, seed=seed)
        found = describe_mixtures({d: fit_neural_mixture(trials, d, *quick) for d in (1, 2)})
        shares = found["share"].sel(quantity=["misbinding", "retro_alternative"]).values
        effect = np.diff(project_window(trials, 3, ValidationSettings())[1])
        rows.append([*shares[0], *found["delay_gap"].values, *(shares[1] > CLAIMED), *effect])
    names = ["delay 1", "delay 2", "matched", "authors", "claimed in 1", "claimed in 2", "effect"]
    table = pd.DataFrame(rows, columns=names)
    print(noise, table.agg(["mean", "sem"]).round(3), sep="\n")
    assert table["authors"].mean() > table["matched"].mean() > 0
    assert abs(table["effect"].mean()) < 0.06
