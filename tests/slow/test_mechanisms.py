"""Planted mechanisms, from the raw files to the posterior. Use -s to see each session."""

import numpy as np
import pandas as pd
import pytest

from misrecall.analysis.mechanisms.mixture import fit_neural_mixture
from misrecall.analysis.mechanisms.settings import MixtureSettings
from misrecall.analysis.mechanisms.summary import CLAIMED, MECHANISMS, describe_mixtures
from misrecall.behaviour.response_types import response_types
from misrecall.jobs.paper_settings.alleman import SimulatorSettings
from misrecall.papers.alleman.simulator import write_session
from misrecall.readers.recordings import read_session
from misrecall.settings import SamplerSettings
from misrecall.stan import diagnostics
from misrecall.trials import RESPONSE_TYPES

pytestmark = pytest.mark.slow
SETTINGS = SimulatorSettings(units=20)
# Under 20 steps of warm-up, Stan keeps the scales that the fit starts with, which are good.
SHORT, ONE_CHAIN = MixtureSettings(warmup=19, draws=150), SamplerSettings(chains=1)
CHAINS = {"short": (SHORT, ONE_CHAIN), "default": (MixtureSettings(), SamplerSettings())}
# An exchange of the colours moves the activity by 4 / noise SDs (root mean square).
NOISE = {"weak": 2, "pure_noise": 1000}


@pytest.mark.parametrize("chains", CHAINS)
@pytest.mark.parametrize("planted", [*MECHANISMS, "none"])
def test_a_planted_mechanism_is_recovered(planted, chains, tmp_path):
    sessions = {}
    for number in range(10):
        write_session(tmp_path / str(number), planted, SETTINGS, number)
        sessions[str(number)] = read_session([tmp_path / str(number)])
    types = response_types(sessions, SamplerSettings())
    r_hats = [float(types[name]["diagnostics"]["r_hat"]) for name in ("fit0", "fit1")]
    print(planted, "behaviour", r_hats, diagnostics.problems(types["fit0/diagnostics"].dataset))

    found = []
    for name, trials in sessions.items():
        session = types["trials"].dataset.isel(trial=types["trials"]["session"] == name)
        trials = trials.assign(session[list(RESPONSE_TYPES)])
        fits = {delay: fit_neural_mixture(trials, delay, *CHAINS[chains]) for delay in (1, 2)}
        found.append(describe_mixtures(fits))
        last = found[-1]
        shares = last["share"].sel(quantity=[*MECHANISMS, "pro_colours", "pro_cue"])
        r_hats.append(float(last["r_hat"]))
        numbers = [shares.T, last["p_largest"], last["delay_gap"], last["r_hat"]]
        print(planted, name, [x.values.round(3).tolist() for x in numbers], last["warning"].item())

    if chains == "default":
        assert max(r_hats) <= 1.02
    _, lower, upper = np.moveaxis([f["share"].sel(quantity=list(MECHANISMS)) for f in found], 1, 0)
    is_planted = np.array(MECHANISMS) == planted
    assert (lower[:, ~is_planted] <= CLAIMED).all()
    if planted != "none":
        assert all(f["p_largest"].idxmax() == planted for f in found)
        assert ((lower <= SETTINGS.share) & (upper >= SETTINGS.share))[:, is_planted].sum() >= 8


def large_population(make_recording, planted, noise, settings=SHORT):
    """A row for each of ten simulations: every share's mean, and whether it is claimed."""
    rows = []
    for seed in range(10):
        trials = make_recording(planted, n=350, units=110, noise=noise, seed=seed)
        fits = {delay: fit_neural_mixture(trials, delay, settings, ONE_CHAIN) for delay in (1, 2)}
        found = describe_mixtures(fits)
        shares = found["share"].sel(quantity=[*MECHANISMS, "retro_alternative"]).to_pandas()
        gaps = found["delay_gap"].to_series()
        parts = {"mean": shares.loc["mean"], "claimed": shares.loc["lower"] > CLAIMED, "gap": gaps}
        rows.append(pd.concat(parts).astype(float))
    table = pd.DataFrame(rows)
    print(f"\n{planted}, noise {noise}, {settings.weights}", table.agg(["mean", "sem"]).T, sep="\n")
    return table


@pytest.mark.parametrize("code", ["pure_noise", "weak"])
def test_no_mechanism_is_invented(make_recording, code):
    table = large_population(make_recording, "none", NOISE[code])
    assert table["claimed"].any(axis=1).sum() <= 1


def test_no_mechanism_is_invented_when_tasks_are_pooled(make_recording):
    lowers = []
    for seed in range(10):
        tasks, noise = ("retro", "pro", "single"), NOISE["pure_noise"]
        trials = make_recording("none", n=900, units=110, noise=noise, tasks=tasks, seed=seed)
        shares = fit_neural_mixture(trials, 2, SHORT, ONE_CHAIN)["posterior"]["p_alternative"]
        lowers.append(shares.quantile(0.025, ("chain", "draw")).max().item())
    print("the higher task's lower bound", np.round(lowers, 2))
    assert (np.array(lowers) > CLAIMED).sum() <= 1


@pytest.mark.parametrize("planted", MECHANISMS)
def test_a_mechanism_is_found_in_a_weak_code(make_recording, planted):
    claimed = large_population(make_recording, planted, NOISE["weak"])["claimed"]
    assert claimed[planted].sum() >= 9
    assert claimed[[name for name in MECHANISMS if name != planted]].any(axis=1).sum() <= 1


def test_the_published_weights_invent_a_mechanism(make_recording):
    published = SHORT.model_copy(update={"weights": "published"})
    table = large_population(make_recording, "none", NOISE["pure_noise"], published)
    assert table["claimed", "retro_alternative"].sum() >= 5
    assert table["gap", "authors"].mean() > table["gap", "matched"].mean() > 0


def test_the_default_chains_converge_on_a_weak_code(make_recording):
    trials = make_recording("misselection", n=350, units=110, noise=NOISE["weak"])
    checks = fit_neural_mixture(trials, 2)["diagnostics"].to_dataset()
    print({name: round(float(value), 3) for name, value in checks.items()})
    assert not diagnostics.problems(checks)
