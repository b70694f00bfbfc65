"""Planted mechanisms, from the raw files to the posterior. Use -s to see each session."""

import numpy as np
import pytest

from misrecall.analysis.mechanisms.mixture import fit_neural_mixture
from misrecall.analysis.mechanisms.summary import CLAIMED, MECHANISMS, describe_mixtures
from misrecall.behaviour.response_types import response_types
from misrecall.readers.recordings import read_session
from misrecall.recording_settings import MixtureSettings, SimulatorSettings
from misrecall.settings import SamplerSettings
from misrecall.simulator import write_session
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


def test_without_any_signal_the_authors_priors_favour_delay_2(make_recording):
    gaps, quick = [], MixtureSettings(warmup=150, draws=400)
    for seed in range(12):
        trials = make_recording("none", n=350, units=12, noise=1000, seed=seed)
        fits = {d: fit_neural_mixture(trials, d, quick, SamplerSettings(chains=2)) for d in (1, 2)}
        gaps.append(describe_mixtures(fits)["delay_gap"].values)
    (matched, authors), error = np.mean(gaps, 0), np.std(gaps, 0, ddof=1) / np.sqrt(len(gaps))
    print("matched and authors' gaps", matched, authors, "standard errors", error)
    assert authors > matched + 0.1
