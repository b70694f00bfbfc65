"""Rankings and predictions, on rivals that are written down and not trained."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from misrecall.analysis.mechanisms.signature import MEASURES
from misrecall.behaviour.exchanges.pairs import Pairs
from misrecall.behaviour.exchanges.reciprocity import Profile
from misrecall.discovery import evidence, predictions, rivals
from misrecall.errors import InputError

# The `make_recording` mechanism of each, its signature, and its reciprocity.
RIVALS = {
    "misbinding": ("misbinding", [1, 1, 0, 1, 0, 1, 0], 0.95),
    "misread_cue": ("misinterpretation", [0, 1, 1, 1, 1, 1, 1], 0.1),
    "misselection": ("misselection", [0, 1, 0, 1, 0, 1, 0], 0.1),
}


def predicted(*names):
    coords = {"measure": list(MEASURES), "units": [25, 100], "trials": [100, 400, 1600]}
    coords["against"] = np.linspace(0, 1, 11)
    found = {}
    for name in names or RIVALS:
        _, values, reciprocity = RIVALS[name]
        rival = xr.Dataset({"value": ("measure", np.array(values, float))}, coords)
        found[name] = rival.assign(
            recorded_se=50 / np.sqrt(rival["units"] * rival["trials"]) + 0 * rival["value"],
            information=0.02 * abs(rival["against"] - reciprocity),
            reciprocity=reciprocity,
            reciprocity_lower=reciprocity - 0.03,
            reciprocity_upper=reciprocity + 0.03,
            partner_swaps=0.1,
        ).expand_dims("seed")
    return found


def ranked(recording, *names):
    return evidence.by_spikes(evidence.recorded_signature([recording], 0), predicted(*names))


@pytest.mark.parametrize("name", RIVALS)
def test_spikes_put_their_own_rival_first(make_recording, name):
    assert set(ranked(make_recording(RIVALS[name][0], n=800))["verdict"]) == {f"{name} fits best"}


def test_spikes_of_another_mechanism_fit_none(make_recording):
    assert set(ranked(make_recording("none", n=800))["verdict"]) == {"None of them fits"}


@pytest.mark.parametrize("seed", range(3))
def test_noise_is_assigned_to_no_rival(make_recording, seed):
    table = ranked(make_recording("misbinding", noise=1e4, seed=seed))
    assert table["verdict"][0].startswith("These data cannot tell, since the units")
    assert table["rank"].isna().all()


def test_recordings_of_another_task_are_refused(make_recording):
    with pytest.raises(InputError, match="No recording has the rivals' task"):
        evidence.recorded_signature([make_recording("none", tasks=("pro",))], 0)


@pytest.mark.parametrize(
    ("reciprocity", "verdict"),
    [
        (0.95, "misbinding fits best"),
        (0.1, "These data cannot tell between misread_cue and misselection"),
        (0.5, "None of them fits"),
    ],
)
def test_second_reports_rank_the_rivals(reciprocity, verdict):
    rng, count = np.random.default_rng(0), 3000
    first = rng.random(count) < 0.1
    second = np.where(
        first, rng.random(count) < reciprocity, rng.random(count) < 0.1 * (1 - reciprocity) / 0.9
    )
    # The items are opposite, so a swap's error about its target is π.
    swapped = np.array([first, second])[..., None]
    errors = rng.vonmises(0, 20, (2, count, 1)) + np.pi * (swapped ^ np.array([False, True]))
    people = Profile(Pairs(errors, np.full(count, ""), np.arange(count)), "reciprocity")
    assert set(evidence.by_reports(people, predicted())["verdict"]) == {verdict}


def test_the_trials_needed_follow_from_the_errors():
    table = (
        predictions.telling_apart(predicted())
        .set_index(["rival", "other", "evidence"])
        .sort_index()
    )
    spikes = table.loc["misbinding", "misselection", "spikes"]
    # A gap of 1 needs an error under 1 / 2.8: 784 trials of 25 units, or 196 of 100.
    assert spikes["trials"].tolist() == [1600, 400]
    assert set(spikes["measure"]) == {"colours exchanged, in the 0.5 s before the cue"}
    # 7.85 / (2 × 0.02 × 0.85) is 231.
    displays = table.xs("second report", level="evidence")["trials"].to_dict()
    assert displays["misbinding", "misselection"] == 240
    assert pd.isna(displays["misread_cue", "misselection"])


def test_rivals_that_turn_out_the_same_are_said_to():
    found = {
        "misbinding": "no mechanism found, since 3 clear swaps are too few",
        "misread_cue": "a misread cue, at the cue",
        "misselection": "a misread cue, during the second delay",
        "late": "no mechanism found, since no period shows the swaps clearly",
    }
    same = rivals.same_mechanism(
        pd.DataFrame({"rival": list(found), "found": list(found.values())})
    )
    assert same == {
        "misbinding": "",
        "misread_cue": "misselection",
        "misselection": "misread_cue",
        "late": "",
    }
