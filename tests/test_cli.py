import json
import re

import numpy as np
import pandas as pd
import pytest

from misrecall import storage
from misrecall.cli import main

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


def test_discover_says_when_its_network_falls_short(table, capsys):
    out = run("discover", table, "--set-size", "2", "--batches", "20", "--neurons", "5")
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "falls short of the people" in page
    assert "falls short of the people" in capsys.readouterr().err
    assert "Outside the people's 95% interval" in page
    assert "<script" not in page
    assert page.count('src="data:image/png') == page.count("src=") == 2

    folder = out / "networks" / "discovered" / "seed0"
    trials = storage.load(folder / "trials.nc")
    assert (trials.sizes["trial"], trials.attrs["source"]) == (10_000, "simulated")
    people = pd.read_csv(out / "summary.csv").set_index("parameter")["mean"]
    task = json.loads(storage.load(folder / "weights.nc").attrs["settings"])["task"]
    assert [task["kappa"], task["swap_rate"], task["guess_rate"]] == pytest.approx(
        list(people[["kappa", "p_swap", "p_guess"]])
    )


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        ("fit", ["--target", "colour"], "no column 'colour'"),
        ("discover", [], "--set-size 2"),
        ("discover", ["--set-size", "3"], "two-item trials"),
        ("discover", ["--set-size", "2", "--by", "block"], "one group"),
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
