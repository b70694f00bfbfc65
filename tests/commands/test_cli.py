import json
import re

import numpy as np
import pandas as pd
import pytest

from misrecall import storage
from misrecall.commands.app import main
from misrecall.networks.diffusion import runs
from misrecall.settings import NetworkSettings

QUICK = ["--warmup", "150", "--draws", "150"]
MARKUP = "<script>$\\frac"


@pytest.fixture
def table(make_trials, tmp_path):
    trials = make_trials(900, set_size=[1, 2], kappa=15, swap=0.2, guess=0.05)
    items, cued = trials["report"].values, trials["cued"].values
    rows = np.arange(900)
    columns = {"Response": trials["response"], "Target": items[rows, cued]}
    frame = pd.DataFrame(columns | {"Non_Target_1": items[rows, 1 - cued]}).apply(np.degrees)
    path = tmp_path / f"{MARKUP}.csv"
    frame.assign(ID=rows % 3, block=np.where(rows % 2, "=late", "early")).to_csv(path, index=False)
    return path


def run(command, table, *options):
    out = table.parent / "out"
    main([command, str(table), "--unit", "degrees", "--out", str(out), *QUICK, *options])
    return out


def test_fit_writes_the_summary(table):
    out = run("fit", table, "--by", "set_size", "--by", "block")
    summary = pd.read_csv(out / "summary.csv")
    assert list(summary.columns[:6]) == ["set_size", "block", "parameter", "mean", "lower", "upper"]
    assert set(summary["block"]) == {"'=late", "early"}
    swaps = summary.query("parameter == 'p_swap'").groupby("set_size")["mean"].mean()
    assert list(swaps) == pytest.approx([0, 0.2], abs=0.05)
    assert storage.load_tree(out / "posterior.nc").attrs["input_name"] == table.name


def test_a_pooled_fit_does_not_keep_an_earlier_fits_subjects(table):
    by_subject = run("fit", table, "--subject", "id") / "summary_by_subject.csv"
    assert set(pd.read_csv(by_subject)["subject"]) == {0, 1, 2}
    run("fit", table)
    assert not by_subject.exists()


def test_fit_answers_by_maximum_likelihood_and_compares_models(table):
    (table.parent / "out").mkdir()
    (table.parent / "out" / "swap_function.csv").write_text("the user's own")
    out = run("fit", table, "--method", "ml", "--by", "set_size", "--subject", "id", "--compare")
    assert pd.read_csv(out / "models.csv").query("set_size == 2")["difference"].idxmax() == 3
    assert list(pd.read_csv(out / "trial_probabilities.csv")["source_line"]) == [*range(2, 902)]
    check = storage.load(out / "figures" / "predictive.nc")
    inside = (check["lower"] <= check["observed"]) & (check["observed"] <= check["upper"])
    assert inside.sum() > 0.85 * check["observed"].count()
    assert (out / "swap_function.csv").read_text() == "the user's own"


def test_discover_says_when_its_network_falls_short_and_does_not_train_it_twice(table, capsys):
    options = ("--set-size", "1-2", "--batches", "16", "--neurons", "5", "--method", "ml")
    out = run("discover", table, *options)
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "falls short of the people" in page
    assert "falls short of the people" in capsys.readouterr().err
    assert "no network matched" in page
    assert "does not say when people's swaps arise" in page
    assert "<script" not in page
    assert str(table.parent) not in page
    assert page.count('src="data:image/png') == page.count("src=") == 5

    folder = out / "networks" / "discovered" / "seed0"
    trials = storage.load(folder / "trials.nc")
    assert (trials.sizes["trial"], trials.attrs["source"]) == (10_000, "simulated")
    task = json.loads(storage.load(folder / "weights.nc").attrs["settings"])["task"]
    assert [recall["p_swap"] for recall in task["behaviour"]] == pytest.approx([0, 0.2], abs=0.05)
    scores = pd.read_csv(out / "held_out.csv").query("set_size == 'all'")["log_likelihood"]
    exact, sampled, untrained = scores
    assert sampled == pytest.approx(exact, abs=0.06)
    assert untrained < exact - 0.5

    settings = NetworkSettings.model_validate_json(trials.attrs["settings"])
    trained = (folder / "weights.nc").stat().st_mtime_ns
    runs.trained(runs.Job(folder, settings, 0, {"input_sha256": trials.attrs["input_sha256"]}))
    assert (folder / "weights.nc").stat().st_mtime_ns == trained


@pytest.mark.parametrize("command", ["discover", "imitate"])
@pytest.mark.parametrize(
    ("allowed", "options", "expected"),
    [
        ("", [], (8, "auto")),
        ("3", ["--device", "cpu"], (3, "cpu")),
        ("2,1", [], (2, "auto")),
        ("64", [], (8, "auto")),
        ("0", [], (8, "auto")),
        ("many", [], (8, "auto")),
        ("1", ["--threads", "4", "--device", "cuda"], (4, "cuda")),
    ],
)
def test_threads_and_device_reach_the_training(
    command, allowed, options, expected, table, monkeypatch
):
    def stop(*_, threads, device, **__):
        raise KeyError((threads, device))

    monkeypatch.setenv("OMP_NUM_THREADS", allowed)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr("os.cpu_count", lambda: 8)
    monkeypatch.setattr("misrecall.discovery.discover", stop)
    monkeypatch.setattr("misrecall.imitation.imitate", stop)
    reading = ["--shown", "target", "--response", "response"] if command == "imitate" else []
    with pytest.raises(KeyError) as caught:
        main(
            [command, str(table), "--unit", "degrees", "--out", f"{table}.out", *reading, *options]
        )
    assert caught.value.args == (expected,)


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        ("fit", ["--target", "colour"], "no column 'colour'"),
        ("discover", ["--rivals", "late,early"], "Unknown rival 'early'"),
        ("discover", ["--rivals", "all", "--set-size", "1"], "no trial with a non-target"),
        ("discover", ["--set-size", "two"], "Write it as 2, 1-4"),
        ("discover", ["--set-size", "3"], "no trials of set size 3, only of 1, 2"),
        ("discover", ["--hold-out", "10"], "from 0 to 0.5"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(table, capsys, command, options, message):
    with pytest.raises(SystemExit) as caught:
        run(command, table, *options)
    assert caught.value.code == 1
    errors = [line for line in capsys.readouterr().err.splitlines() if line.startswith("ERROR")]
    assert len(errors) == 1
    assert message in errors[0]
    assert not (table.parent / "out").exists()


def test_results_never_overwrite_the_table(table, capsys):
    (table.parent / "out").mkdir()
    table = table.rename(table.parent / "out" / "summary.csv")
    with pytest.raises(SystemExit):
        main(["fit", str(table), "--unit", "degrees", "--out", str(table.parent)])
    assert "would overwrite" in capsys.readouterr().err


@pytest.mark.slow
def test_the_recording_benchmark_measures_every_stage(capsys):
    main(["benchmark-recording", "--trials", "500", "--units", "6", "--draws", "10"])
    shown = capsys.readouterr().out
    assert shown.count("read and bin") == 3
    assert re.search(r"delay 2 +500 +6 +[0-9.]+ +[0-9.]+ +[1-6] ", shown)
