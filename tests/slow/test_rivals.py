"""The target `rivals` at full size, and spikes simulated from its networks."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from misrecall import storage
from misrecall.analysis.mechanisms.signature import as_spikes, in_windows, signature
from misrecall.analysis.stacking import stack
from misrecall.analysis.windows import as_recording
from misrecall.discovery import evidence, probes
from misrecall.networks.diffusion.network import Network
from misrecall.settings import RIVALS

pytestmark = pytest.mark.slow
UNITS, TRIALS = 100, 900


@pytest.fixture(scope="module")
def results(snakemake):
    code, output = snakemake("rivals")
    assert code == 0, output
    return snakemake.folder / "results" / "rivals"


def recordable(results):
    """Fresh trials of each network, in the windows of a recording."""
    found = {}
    for rival in RIVALS:
        for seed in range(3):
            weights = storage.load(results / "networks" / rival / f"seed{seed}" / "weights.nc")
            network = Network.from_dataset(weights)
            pairs = probes.pair_trials(network, network.settings.task, 1)
            found[rival, seed] = in_windows(as_recording(pairs))
    return found


@pytest.fixture(scope="module")
def activity(results):
    return recordable(results)


def predicted(results, seeds):
    def load(rival, seed):
        return storage.load(results / "networks" / rival / f"seed{seed}" / "predictions.nc")

    return {rival: stack({seed: load(rival, seed) for seed in seeds}, "seed") for rival in RIVALS}


def recording(trials, count, rng):
    chosen = rng.choice(trials.sizes["trial"], count, replace=False)
    return as_spikes(trials.isel(trial=chosen), UNITS, rng)


def test_the_rivals_match_the_behaviour_and_differ_inside(results):
    table = pd.read_csv(results / "rivals.csv", keep_default_na=False, index_col="rival")
    assert (table["missed"] == "").all()
    assert (table["settled_before_cue"]["misbinding"] > 0.8).all()
    assert (table["settled_before_cue"].drop("misbinding") < 0.1).all()
    assert (table["settled_by_cue_offset"]["misread_cue"] > 0.8).all()
    assert (table["reciprocity"]["misbinding"] > 0.8).all()
    assert (table["reciprocity"]["late"] < 0.2).all()
    names = ["misbinding", "a misread cue", "misselection", "made as the response forms"]
    for rival, name in zip(RIVALS, names, strict=True):
        assert table["found"][rival].str.startswith(name).all()


def test_spikes_put_their_own_rival_first_and_noise_none(results, activity):
    rng, firsts, verdicts = np.random.default_rng(0), dict.fromkeys(RIVALS, 0), []
    for rival in RIVALS:
        for seed in np.arange(10) % 3:
            spikes = signature(recording(activity[rival, seed], TRIALS, rng))
            ranked = evidence.by_spikes(spikes, predicted(results, {0, 1, 2} - {seed}))
            firsts[rival] += ranked["rival"][0] == rival and ranked["rank"][0] == 1
            verdicts.append((rival, ranked["verdict"][0]))
    unassigned = 0
    for _ in range(20):
        noise = recording(activity["misbinding", 0], TRIALS, rng)
        noise["activity"].data = rng.poisson(5, noise["activity"].shape) / 0.5
        verdict = evidence.by_spikes(signature(noise), predicted(results, range(3)))["verdict"][0]
        unassigned += not verdict.endswith("fits best")
    print(firsts, unassigned, pd.Series(verdicts).value_counts().to_string(), sep="\n")
    assert min(firsts.values()) >= 9
    assert unassigned >= 19


def test_the_predicted_trials_give_their_power(results, activity):
    table = pd.read_csv(results / "predictions.csv").query("units == @UNITS").dropna()
    rng, rejected = np.random.default_rng(1), []
    for row in table.itertuples():
        pair = [(row.rival, row.value), (row.other, row.other_value)]
        for (truth, _), (_, other_value) in permutations(pair):
            for seed in np.arange(6) % 3:
                measured = signature(recording(activity[truth, seed], int(row.trials), rng))
                measured = measured.sel(measure=row.measure)
                rejected.append(bool(abs(measured["value"] - other_value) > 1.96 * measured["se"]))
    print(f"{sum(rejected)} of {len(rejected)}")
    assert np.mean(rejected) >= 0.8
