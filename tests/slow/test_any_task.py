"""Full trainings on other tasks. With `--capture no`, they print the numbers in the manual."""

import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import own_tasks
import pandas as pd
import pytest
import torch

import misrecall
from misrecall import circular, storage
from misrecall.analysis.circuit import summary
from misrecall.errors import InputError
from misrecall.explanation import circuit
from misrecall.imitation.target import Target
from misrecall.networks.diffusion import training
from misrecall.readers.any_settings import AnyTable
from misrecall.readers.any_table import read_any_table

pytestmark = pytest.mark.slow


def toepfer(trials):
    error = abs((trials["response"] - trials["direction"] + 180) % 360 - 180).dropna()
    clear = trials["coherence"] == 1
    cells = [
        clear & (trials["motion"] == f"{name} motion") for name in ("transparent", "white noise")
    ]
    for cell in (*cells, trials["coherence"] == 0):
        yield from (error[cell] < 20, error[cell] > 160, (abs(error[cell] - 90) < 20) / 2)


def acerbi(trials):
    trials = trials[np.isfinite(trials["response"]) & (abs(trials["interval"] - 0.75) < 0.01)]
    for block in ("Short Uniform", "Long Uniform"):
        yield trials["response"][trials["block"] == block]


def mohl(trials):
    if "type" in trials:
        trials = trials.query("type == 'AV' and subject in ('Juno', 'Yoko')")
    for _, cell in trials.groupby(abs(trials["A"] - trials["V"])):
        yield cell["n_saccades"] == 1


def roitman(trials):
    for _, cell in trials.groupby("coh"):
        yield from (cell["correct"], cell["rt"])
    for _, cell in trials.query("0 < coh < 0.07").groupby("correct"):
        yield cell["rt"]


MONKEYS = ["type=AV", "subject=Juno", "subject=Yoko"]
ANGLES = {"angles": "direction,response", "unit": "degrees"}
TABLES = {
    toepfer: ("toepfer2022/trials.csv", "direction,coherence,motion", "response", ANGLES),
    acerbi: ("acerbi2012/trials.csv", "interval,block", "response", {}),
    mohl: ("mohl2020/trials.csv", "A,V", "n_saccades", {"where": MONKEYS}),
    roitman: ("roitman2002/roitman_rts.csv", "coh", "correct,rt", {}),
}


@pytest.mark.parametrize("effects", TABLES)
def test_networks_have_the_effects_of_a_public_table(effects, data_file, tmp_path):
    name, shown, response, more = TABLES[effects]
    table = data_file(name)
    found = misrecall.imitate(
        table, tmp_path, shown=shown, response=response, seed=2, seeds=2, **more
    )
    for seed, responses in found.responses.groupby("seed"):
        for people, network in zip(effects(pd.read_csv(table)), effects(responses), strict=True):
            print(f"seed {seed}: {people.mean():.3f} {network.mean():.3f}")
            assert abs(network.mean() - people.mean()) < max(0.03, 2 * people.sem())
    assert (found.held_out.query("model == 'network'")["difference"].abs() < 0.03).all()
    assert set(found.networks["missed"]) == {""}


def test_a_users_task_is_killed_and_resumed_by_the_workflow(snakemake):
    shutil.copy(own_tasks.__file__, snakemake.folder / "mine.py")
    network = "networks={mine: {task: {kind: custom, source: 'mine.py:TwoModes'}}}"
    words = ["tasks", "--cores", "1", "--config", network, "seeds=2"]
    command, folder = [sys.executable, "-m", "snakemake", *words], snakemake.folder
    with subprocess.Popen(command, cwd=folder, start_new_session=True) as running:
        while not list(folder.glob("results/networks/mine/*/checkpoint.nc")):
            assert running.poll() is None
            time.sleep(0.5)
        os.killpg(running.pid, signal.SIGKILL)
    assert snakemake("--unlock")[0] == 0
    code, output = snakemake(*words)
    assert code == 0, output
    assert "Resuming after batch" in output

    for run in sorted(folder.glob("results/networks/mine/seed*")):
        trials = misrecall.simulate(
            misrecall.Network.load(run / "weights.nc", own_tasks.TwoModes())
        )
        said, place = trials["response"].to_numpy(), trials["place"].to_numpy()
        mirrored = said.sum(1) < 0
        sds = [*(said - place)[~mirrored].std(0), *(said + place)[mirrored].std(0)]
        print(run.name, mirrored.mean(), np.round(sds, 1))
        assert mirrored.mean() == pytest.approx(0.25, abs=0.03)
        assert sds == pytest.approx([20, 20, 35, 35], rel=0.2)
        assert storage.load(run / "match.nc").attrs["missed"] == ""


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("kind", [own_tasks.Drift, own_tasks.DriftOnRing])
def test_a_drift_is_matched_at_a_delay_that_was_never_trained(kind, seed, tmp_path):
    def bias_and_sd(said):
        error = circular.wrap((said[0] if len(said) == 1 else np.arctan2(said[1], said[0])) - angle)
        bias = -2 * np.mean(error * np.sin(4 * angle))
        return [bias, np.std(error + bias * np.sin(4 * angle))]

    network, _ = misrecall.train(kind(), seed)
    trials = misrecall.simulate(network, 40_000, fixed={"delay": 24}, activity=False)
    stimuli = {name: torch.tensor(trials[name].to_numpy()) for name in ("angle", "delay")}
    angle = trials["angle"].to_numpy()
    wanted = bias_and_sd(kind().respond(stimuli, torch.Generator().manual_seed(0)).numpy())
    found = bias_and_sd(trials["response"].to_numpy().T)
    told = misrecall.explain(network, tmp_path).circuit.set_index("topic").loc["drift"]
    print(kind.__name__, seed, np.round(wanted, 3), np.round(found, 3), told["sentence"])
    assert found == pytest.approx(wanted, rel=0.1)
    assert told["answer"] in ("memory", "read-out", "both")


@pytest.mark.parametrize("kind", ["TwoModes", "Drift", "Reproduction", "RetroCue"])
def test_untrained_networks_give_no_findings(kind):
    network, _ = misrecall.train(getattr(own_tasks, kind)(), batches=1)
    each = [summary.findings(circuit.study(training.untrained(network, seed))) for seed in range(5)]
    stated = [finding for findings in each for finding in findings if finding.answer]
    print(kind, len(stated), "of", sum(map(len, each)))
    assert stated == []


def test_tables_of_noise_are_seldom_taken_for_behaviour(tmp_path):
    passed = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        table = {"size": rng.normal(size=1000), "side": rng.choice(["l", "r"], 1000)}
        pd.DataFrame(table | {"rt": rng.lognormal(0, 0.4, 1000)}).to_csv(tmp_path / "noise.csv")
        found = read_any_table(tmp_path / "noise.csv", AnyTable(shown="size", response="side,rt"))
        try:
            Target.learn(found, seed, steps=500)
            passed += 1
        except InputError:
            pass
    print(passed, "of 20")
    assert passed <= 2
