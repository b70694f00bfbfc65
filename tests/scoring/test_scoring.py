from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from public_recordings import write_monkeys, write_people

import misrecall
from misrecall import scoring, storage
from misrecall.analysis import products
from misrecall.commands.app import main
from misrecall.errors import InputError
from misrecall.papers.brains.tasks import Priority, TwoInTurn
from misrecall.scoring import ranking
from misrecall.scoring.models import Entry
from misrecall.scoring.recordings import read_recording
from misrecall.settings import NetworkSettings

NAMES = ["one", "other", "untrained"]


def recorded(rng, codes, source, size=0.5, units=150):
    """Three folds of six patterns. Each unit is a random mixture of the source's."""
    signal = codes[source] @ rng.normal(0, size, (2, units))
    patterns = signal + rng.normal(size=(3, 1, 6, units))
    return ranking.replicates([patterns - patterns.mean(2, keepdims=True)], [""], False)


@pytest.fixture(scope="module")
def codes():
    found = np.random.default_rng(0).normal(size=(3, 6, 2))
    return found - found.mean(1, keepdims=True)


def test_the_score_is_rsatoolboxs_whitened_cosine_of_crossnobis_distances(codes):
    rsa = pytest.importorskip("rsatoolbox")
    patterns = codes[0] @ np.ones((2, 30)) + np.random.default_rng(1).normal(size=(4, 6, 30))
    labels = {"condition": np.tile(np.arange(6), 4), "fold": np.repeat(np.arange(4), 6)}
    data = rsa.data.Dataset(patterns.reshape(24, 30), obs_descriptors=labels)
    distances = rsa.rdm.calc_rdm(data, "crossnobis", descriptor="condition", cv_descriptor="fold")
    models = rsa.rdm.calc_rdm([rsa.data.Dataset(code) for code in codes])
    centred = (patterns - patterns.mean(1, keepdims=True))[:, None]
    ours = ranking.scores(ranking.replicates([centred], [""], False), (codes @ codes.mT)[:, None])
    assert ours.score == pytest.approx(
        rsa.rdm.compare(distances, models, "cosine_cov")[0], abs=1e-4
    )


@pytest.mark.parametrize(
    ("source", "size", "words"),
    [
        (0, 0.5, "one beats the controls, and the other networks"),
        (1, 0.5, "other beats the controls, and the other networks"),
        (2, 0.5, "No network beats the controls"),
        (0, 0, "These data cannot tell"),
    ],
)
def test_the_verdict_names_the_source_or_nothing(codes, source, size, words):
    rng, predicted = np.random.default_rng(2), (codes @ codes.mT)[:, None]
    runs = [ranking.scores(recorded(rng, codes, source, size), predicted) for _ in range(100)]
    assert np.mean([ranking.verdict(run, NAMES).words.startswith(words) for run in runs]) >= 0.9


def test_intervals_cover_and_the_ceiling_is_the_true_models_score(codes):
    rng, predicted = np.random.default_rng(3), (codes @ codes.mT)[:, None]
    runs = [ranking.scores(recorded(rng, codes, 0, 0.3), predicted) for _ in range(200)]
    usual = np.mean([run.score for run in runs], 0)
    assert (np.mean([abs(run.score - usual) <= run.reach for run in runs], 0) >= 0.9).all()
    assert np.mean([run.ceiling for run in runs]) == pytest.approx(usual[0], abs=0.03)


def test_a_network_that_missed_its_behaviour_cannot_win(codes):
    found = ranking.scores(
        recorded(np.random.default_rng(0), codes, 0), (codes @ codes.mT)[:, None]
    )
    assert "one" not in ranking.verdict(found, ["", *NAMES[1:]]).winners
    assert ranking.verdict(found, ["", "", "untrained"]).words.startswith("No verdict")


def test_a_drift_that_all_conditions_share_adds_no_distance():
    conditions, drift = np.tile([0, 1], 30), np.linspace(0, 5, 60)[:, None]
    weights = products.fold_weights(np.eye(2)[conditions], products.folds_in_time(conditions, 5))
    difference = np.diff(weights @ drift, axis=1)
    assert abs(products.across_folds(difference).item()) < 0.01


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder, brief = tmp_path_factory.mktemp("networks"), {"batches": 2, "preamble_batches": 0}
    tasks = {"turns": TwoInTurn(), "priority": Priority(), "index": NetworkSettings()}
    for name, task in tasks.items():
        misrecall.train(task, out=folder / name / "seed0", objective="optimal", **brief)
    return folder


def test_the_command_scores_each_area_beside_its_controls(stored, tmp_path, capsys):
    folder, out = write_monkeys(tmp_path / "monkeys", cells=8), tmp_path / "out"
    words = [stored / "turns", "--recordings", folder, "--out", out, "--simulations", 3]
    main(["score", *map(str, words)])
    scores, verdicts = (pd.read_csv(out / f"{name}.csv") for name in ("scores", "verdicts"))
    assert " ".join(scores).startswith("recording area model seed score lower upper ceiling")
    assert set(scores["model"]) == {"turns", "untrained", "stimuli_only", "stimuli_apart"}
    assert verdicts["area"].tolist() == ["parietal", "prefrontal"]
    assert (scores.query("model == 'stimuli_only'")["lower"] > 0.5).all()
    assert verdicts["in_fixation"].str.startswith("These data cannot tell").all()
    assert "parietal (recorded): No network beats" in capsys.readouterr().out


def test_a_recording_that_the_network_does_not_fit_is_refused_with_both_lists(stored, tmp_path):
    people = write_people(tmp_path / "people")
    with pytest.raises(SystemExit):
        main(
            ["score", str(stored / "turns"), "--recordings", str(people), "--out", f"{tmp_path}/o"]
        )
    assert not (tmp_path / "o").exists()
    sessions = read_recording(people)
    turns = misrecall.Network.load(stored / "turns/seed0/weights.nc", TwoInTurn())
    with pytest.raises(InputError, match=r"epochs delay, and .* has fixation, stimulus1, delay1"):
        scoring.score([Entry("turns", turns)], sessions, "people")
    priority = misrecall.Network.load(stored / "priority/seed0/weights.nc", Priority())
    three = [session.isel(item=[0, 1, 1]) for session in sessions]
    with pytest.raises(InputError, match=r"report \(3 items\), cued, and .* report \(2 items\)"):
        scoring.score([Entry("priority", priority)], three, "people")


def test_a_session_in_windows_is_scored_and_stays_simulated(stored, make_recording, tmp_path):
    for seed in range(2):
        storage.save(
            make_recording("none", seed=seed).drop_vars("region"), tmp_path / "in" / f"{seed}.nc"
        )
    words = [stored / "index/seed0/weights.nc", "--recordings", tmp_path / "in", "--out", tmp_path]
    main(["score", *map(str, words), "--simulations", "2"])
    scores = pd.read_csv(tmp_path / "scores.csv").set_index("model")
    assert set(scores["recording_source"]) == {"simulated"}
    assert scores["score"].idxmax() == "stimuli_apart"


def test_the_workflows_sessions_are_found_without_those_that_it_could_not_read(
    make_recording, tmp_path, caplog
):
    storage.save(make_recording("none"), tmp_path / "good" / "trials.nc")
    unread = xr.Dataset(attrs=storage.provenance("recorded") | {"problem": "bad has no spikes"})
    storage.save(unread, tmp_path / "bad" / "trials.nc")
    for path in (tmp_path, tmp_path / "good", tmp_path / "good" / "trials.nc"):
        (session,) = read_recording(path)
        assert "activity" in session
    assert "Left out: bad has no spikes" in caplog.text


def test_a_network_of_ones_own_task_is_scored_once_its_file_is_named(tmp_path, capsys):
    (tmp_path / "mine.py").write_text(
        "from misrecall.papers.brains.tasks import TwoInTurn\nclass Mine(TwoInTurn): pass\n"
    )
    source, brief = f"{tmp_path / 'mine.py'}:Mine", {"batches": 2, "preamble_batches": 0}
    settings = NetworkSettings(task={"kind": "custom", "source": source}, objective="optimal")
    misrecall.train(settings, out=tmp_path / "mine" / "seed0", **brief)
    folder, out = write_monkeys(tmp_path / "monkeys", cells=8), tmp_path / "out"
    words = [tmp_path / "mine", "--recordings", folder, "--out", out, "--simulations", 1]
    with pytest.raises(SystemExit):
        main(["score", *map(str, words)])
    assert "--task mine.py:Mine" in capsys.readouterr().err
    main(["score", *map(str, words), "--task", source])
    assert pd.read_csv(out / "scores.csv").query("model == 'mine'")["score"].notna().sum() == 2
    assert "at least 0%" not in capsys.readouterr().out


def test_an_nwb_file_is_scored_through_its_own_columns(stored, tmp_path):
    import pynwb

    rng, file = np.random.default_rng(0), pynwb.NWBFile("simulated", "one", datetime.now(UTC))
    onsets, (top, bottom) = 5.0 * np.arange(1, 201), rng.uniform(0, 360, (2, 200))
    table = {"upper": top, "lower": bottom, "response": top, "upper_cued": np.arange(200) % 2}
    table |= {"stimulus": onsets, "cue": onsets + 1.5, "wheel": onsets + 3}
    for name in table:
        file.add_trial_column(f"my_{name}", name)
    for row in pd.DataFrame(table).add_prefix("my_").to_dict("records"):
        file.add_trial(row["my_stimulus"] - 1, row["my_wheel"], **row)
    for liked in np.arange(0, 360, 30):
        counts = rng.poisson(60 + 25 * np.cos(np.radians([top - liked, bottom - liked])).sum(0))
        file.add_unit(spike_times=np.sort(onsets.repeat(counts) + rng.uniform(0, 3, counts.sum())))
    with pynwb.NWBHDF5IO(tmp_path / "day.nwb", "w") as writer:
        writer.write(file)
    columns = {name: f"my_{name}" for name in table} | {"unit": "degrees"}
    (tmp_path / "reader.yaml").write_text(yaml.safe_dump({"nwb": columns}))
    words = [stored / "index", "--recordings", tmp_path, "--reader", tmp_path / "reader.yaml"]
    main(["score", *map(str, words), "--out", f"{tmp_path}/out", "--simulations", "1"])
    scores = pd.read_csv(tmp_path / "out/scores.csv").set_index("model")["score"]
    assert scores.idxmax() == "stimuli_only"
    assert scores.max() > 0.9


def test_mirroring_moves_only_the_second_location_of_opposite_displays():
    from misrecall.papers.brains.measures import mirrored

    report = xr.Dataset({"report": (("trial", "item"), np.radians([[0, 45], [-180, -135]]))})
    assert np.degrees(mirrored(report)["report"].values).round().tolist() == [[0, 45], [-180, 135]]
