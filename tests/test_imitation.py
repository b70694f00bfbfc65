import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import misrecall
from misrecall import storage
from misrecall.analysis.coding import Code, Part
from misrecall.commands.app import main
from misrecall.errors import InputError
from misrecall.imitation import held_out
from misrecall.imitation.target import Target
from misrecall.readers.any_settings import AnyTable
from misrecall.readers.any_table import read_any_table

SIDES = ["<b>left</b>", "=right"]
OPTIONS = "--shown hue,time --response said,side,rt --angles hue,said --unit degrees --delay wait"


def made_up(count=3000, seed=0):
    """With each response's true log density: per radian, and per second."""
    rng = np.random.default_rng(seed)
    hue, strength = rng.uniform(-np.pi, np.pi, count), rng.uniform(-2, 2, count)
    wait = rng.choice([500, 4000], count)
    kappa, p_right = np.where(wait == 500, 30, 8), stats.norm.cdf(strength)
    error = rng.vonmises(np.pi * (rng.random(count) < 0.15), kappa)
    right = rng.random(count) < p_right
    slow = stats.lognorm(0.25, scale=np.where(right, 0.5, 0.8))
    rt = slow.rvs(random_state=rng)
    density = 0.85 * stats.vonmises.pdf(error, kappa) + 0.15 * stats.vonmises.pdf(
        error - np.pi, kappa
    )
    density *= np.where(right, p_right, 1 - p_right) * slow.pdf(rt)
    table = {"hue": np.degrees(hue) % 360, "time": strength, "wait": wait}
    table |= {"said": np.degrees(hue + error) % 360, "side": np.take(SIDES, right), "rt": rt}
    return pd.DataFrame(table), np.log(density)


def learned(table, folder, steps, seed=0, **asked):
    table.to_csv(folder / "made_up.csv", index=False)
    return Target.learn(read_any_table(folder / "made_up.csv", AnyTable(**asked)), seed, steps)


def test_the_target_recovers_a_known_distribution(tmp_path):
    table, truth = made_up(6000)
    asked = {"shown": "hue,time", "response": "said,side,rt", "angles": "hue,said"}
    target = learned(table, tmp_path, 600, **asked, unit="degrees", delay="wait")
    gap = truth[target.stored["held_out"] == 1].mean() - target.held["target"].mean()
    assert -0.01 < gap < 0.06
    assert target.held["baseline"].mean() < target.held["target"].mean() - 1

    rows = target.stored["stimuli"].to_numpy()
    said, side, rt = target.table_task.model.sample(rows, 10, np.random.default_rng(0))
    cosine = np.cos(np.radians(said - rows[0]))
    assert (cosine < 0).mean() == pytest.approx(0.15, abs=0.02)
    assert [np.median(rt[side == k]) for k in (0, 1)] == pytest.approx([0.8, 0.5], abs=0.02)
    assert sorted(target.task.timeline.variable["delay"]) == [6, 30]


@pytest.mark.parametrize("seed", range(3))
def test_responses_that_ignore_the_stimuli_get_no_circuit(tmp_path, seed):
    table = made_up(1000, seed)[0].assign(time=np.random.default_rng(9).normal(size=1000))
    with pytest.raises(InputError, match="do not depend on the stimuli"):
        learned(table, tmp_path, 200, seed, shown="time", response="side,rt")


def test_samples_are_scored_as_their_closed_form():
    rng = np.random.default_rng(0)
    values = np.stack([rng.lognormal(0, 0.6, (1501, 300)), 1.0 * (rng.random((1501, 300)) < 0.3)])
    code = Code(parts=[Part.number("rt", values[0, 0]), Part.category("side", values[1, 0])])
    answers = values[:, 0]
    truth = stats.lognorm.logpdf(answers[0], 0.6) + np.log(np.where(answers[1], 0.3, 0.7))
    scored = held_out.sampled_density(code, values[:, 1:], answers, truth - 1)
    assert scored.mean(1).max() == pytest.approx(truth.mean(), abs=0.02)
    wrong = held_out.sampled_density(code, values[:, 1:] * [[[1.5]], [[1]]], answers, truth - 1)
    scores = xr.Dataset({"target_sampled": ("trial", scored[3]), "network": ("trial", wrong[3])})
    assert "below its target's" in held_out.missed(scores)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("imitate")
    made_up(600)[0].to_csv(folder / "made_up.csv", index=False)
    words = ["imitate", str(folder / "made_up.csv"), *OPTIONS.split(), "--out", str(folder / "out")]
    words += ["--batches", "3", "--neurons", "8", "--simulated", "--seed", "4"]
    main(words)
    return folder / "out", words


def test_the_command_writes_responses_in_the_tables_own_terms(run):
    table, responses = made_up(600)[0], pd.read_csv(run[0] / "responses.csv")
    assert list(responses) == [*table, "seed", "source", "format_version"]
    assert len(responses) >= 20_000
    assert set(responses["wait"]) == {500, 4000}
    np.testing.assert_allclose(np.unique(responses["hue"]), np.unique(table["hue"]))
    assert set(responses["side"]) <= {"<b>left</b>", "'=right"}
    assert responses["said"].between(0, 360).all()
    scores = pd.read_csv(run[0] / "held_out.csv")
    assert scores["model"].tolist() == ["baseline", "target", "target_sampled", "network"]


def test_the_page_gives_a_poor_network_no_verdict(run):
    page = (run[0] / "report.html").read_text(encoding="utf-8")
    for words in (
        "no verdict on its circuit",
        "not time that the network takes",
        "itself is <b>simulated",
    ):
        assert words in page
    assert "<b>left" not in page
    assert "&lt;b&gt;left" in page


def test_the_network_opens_by_itself(run):
    network = misrecall.Network.load(run[0] / "networks/seed4/weights.nc")
    xr.testing.assert_equal(
        misrecall.simulate(network), storage.load(run[0] / "networks/seed4/trials.nc")
    )
    assert misrecall.simulate(network, 2, fixed={"delay": 50}).sizes["time"] == 96


def test_a_second_run_keeps_the_network_and_a_users_file(run, capsys):
    out, words = run
    before = (out / "networks/seed4/weights.nc").stat().st_mtime_ns
    main(words)
    assert (out / "networks/seed4/weights.nc").stat().st_mtime_ns == before
    (out / "circuit.csv").write_text("mine")
    with pytest.raises(SystemExit):
        main(words)
    assert "would overwrite" in capsys.readouterr().err
    assert (out / "circuit.csv").read_text() == "mine"
