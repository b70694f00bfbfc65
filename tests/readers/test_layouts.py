"""Simulated trials, written in the layouts that labs have, must come back the same."""

import json
import shlex
from dataclasses import asdict

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.io import savemat

from misrecall import fit, progress, read_table, storage
from misrecall.behaviour.models.shared.chances import item_errors
from misrecall.commands.app import app, main
from misrecall.errors import InputError
from misrecall.readers import cells
from misrecall.settings import NetworkSettings, SamplerSettings

OTHERS = ["non_target_1", "non_target_2", "non_target_3"]


def simulate(seed=0, n=400, kappa=10.0, swap=0.3, guess=0.1, spread=360.0, others=3, whole=True):
    """In degrees. `spread` is the arc about the target in which the non-targets lie."""
    rng = np.random.default_rng(seed)
    target = rng.uniform(0, 360, n)
    items = np.c_[target, target[:, None] + rng.uniform(-spread / 2, spread / 2, (n, others))]
    chosen = np.where(rng.random(n) < swap, rng.integers(1, others + 1, n), 0)
    response = items[np.arange(n), chosen] + np.degrees(rng.vonmises(0, kappa, n))
    response = np.where(rng.random(n) < guess, rng.uniform(0, 360, n), response)
    names = ["response", "target", *(f"non_target_{k + 1}" for k in range(others))]
    return pd.DataFrame(np.c_[response, items], columns=names).round(0 if whole else 9) % 360


def signed(degrees):
    return (degrees + 180) % 360 - 180


def assert_same(trials, frame):
    expected = np.radians(frame[["response"]].to_numpy() - frame[["target", *OTHERS]].to_numpy())
    np.testing.assert_allclose(np.exp(1j * item_errors(trials)), np.exp(1j * expected), atol=1e-5)


def findings(trials):
    return " ".join(finding["text"] for finding in json.loads(trials.attrs["reader_findings"]))


@pytest.fixture
def read(tmp_path):
    def read(frame, **options):
        frame.to_csv(tmp_path / "t.csv", index=False)
        return read_table(tmp_path / "t.csv", **{"unit": "degrees"} | options)

    return read


def proposed(capsys, *paths):
    """The trials that the command printed by `inspect` reads."""
    main(["inspect", *map(str, paths)])
    words = shlex.split(capsys.readouterr().out.splitlines()[-1])
    arguments = app.parse_args(words[1:], exit_on_error=False)[1].arguments
    return read_table(arguments["table"], **asdict(arguments["options"]))


@settings(max_examples=60, deadline=None)
@given(
    seed=st.integers(0, 1000),
    response=st.sampled_from(["absolute", "error", "clicks"]),
    others=st.sampled_from(["absolute", "from_target", "errors"]),
    flips=st.tuples(st.booleans(), st.booleans()),
    period=st.sampled_from([360, 64, 252, 1000]),
    among=st.booleans(),
    listed=st.booleans(),
    screens=st.booleans(),
    files=st.integers(1, 3),
)
def test_random_trials_come_back_from_random_layouts(
    tmp_path_factory, seed, response, others, flips, period, among, listed, screens, files
):
    frame, step = simulate(seed, n=24, whole=False), period / 360
    frame.loc[::3, "non_target_3"] = np.nan
    options = {"period": period, "flip_response": flips[0], "flip_non_targets": flips[1]}
    first, second = (-1 if flip else 1 for flip in flips)
    table = frame[["target"]] * step
    if response == "clicks":
        turned = first * np.radians(frame["response"])
        table = table.assign(x=960 + 300 * np.cos(turned), y=540 + 300 * np.sin(turned))
        options |= {"response": "x,y", "centre": "960,540"}
    elif response == "error":
        table["error"] = first * signed(frame["response"] - frame["target"]) * step
        options["error"] = "error"
    else:
        table["response"] = first * frame["response"] * step
    items = frame[OTHERS].to_numpy()
    if among:
        places = np.random.default_rng(seed).integers(0, 3, len(frame))
        items = np.array(list(map(np.insert, items, places, frame["target"])))
    if others == "from_target":
        items, options["relative_non_targets"] = signed(items - frame[["target"]].to_numpy()), True
    elif others == "errors":
        items, options["non_target_errors"] = signed(frame[["response"]].to_numpy() - items), True
    items = second * items * step
    options["items" if among else "non_targets"] = "shown" if listed else "shown*"
    if listed:
        table["shown"] = [str(row[np.isfinite(row)].tolist()) for row in items]
    else:
        table = table.join(pd.DataFrame(items).add_prefix("shown"))
    if screens:
        pauses = pd.DataFrame({"screen": "pause", "target": "space"}, index=table.index)
        table = pd.concat([table.assign(screen="wheel"), pauses]).sort_index(kind="stable")
        options["where"] = ["screen=wheel"]
    folder = tmp_path_factory.mktemp("layout")
    paths = [folder / f"s{k}.csv" for k in range(files)]
    for path, rows in zip(paths, np.array_split(np.arange(len(table)), files), strict=True):
        table.iloc[rows].to_csv(path, index=False)
    assert_same(read_table(paths, unit="degrees", **options), frame)


FRAME = simulate()
ERROR = signed(FRAME["response"] - FRAME["target"])
BARE = FRAME.drop(columns="response")
MISREAD = {
    "--non-target-errors": (
        signed(FRAME[OTHERS].rsub(FRAME["response"], axis=0)).assign(error=ERROR),
        {"response": "error", "relative": True},
    ),
    "--flip-response": (BARE.assign(error=-ERROR), {"error": "error"}),
    "reversed response": (FRAME.assign(response=-FRAME["response"] % 360), {}),
    "--relative-non-targets": (
        FRAME.assign(**signed(FRAME[OTHERS].sub(FRAME["target"], axis=0))),
        {},
    ),
    "--period 252": (FRAME * 0.7, {}),
    "--period 180": (FRAME / 2, {}),
}


@pytest.mark.parametrize("cure", MISREAD)
def test_a_wrong_reading_is_named_and_inspect_finds_the_right_one(read, cure, tmp_path, capsys):
    frame, options = MISREAD[cure]
    assert cure in findings(read(frame, **options))
    trials = proposed(capsys, tmp_path / "t.csv")
    assert findings(trials) == ""
    assert_same(trials, FRAME)


@pytest.mark.parametrize(
    ("frame", "options", "text"),
    [
        (FRAME.assign(**signed(FRAME[OTHERS]) / 2), {}, "half of the circle"),
        (BARE.assign(error=ERROR.abs()), {"error": "error"}, "unsigned"),
        (FRAME.assign(response=FRAME["response"].mask(FRAME.index < 9, -1)), {}, "--missing=-1"),
        (FRAME.assign(response=FRAME["response"].mask(FRAME.index < 40, 0)), {}, "--missing=0"),
        (FRAME[OTHERS].assign(response=ERROR), {"relative": True}, "no non-target is negative"),
        (FRAME.assign(response=(FRAME["response"] + 20) % 360), {}, "constant bias of +"),
        (FRAME.assign(load=2 + 2 * (FRAME.index % 2)), {}, "--set-size-column load"),
        (
            pd.concat([FRAME.assign(id="a"), simulate(1, guess=1).assign(id="b")]),
            {"subject": "id"},
            "subject b may only guess",
        ),
    ],
)
def test_what_no_option_reads_gets_a_warning(read, frame, options, text):
    assert text in findings(read(frame, **options))


def clean_table(seed):
    """Few trials, low precision, no swaps and clustered stimuli, in four layouts."""
    rng = np.random.default_rng([1, seed])
    choices = {
        "n": [20, 40, 100, 300, 1500],
        "kappa": [1, 2, 8, 40],
        "swap": [0, 0, 0.1, 0.3],
        "guess": [0, 0.1, 0.4],
        "spread": [40, 120, 360],
        "others": [1, 3, 5],
    }
    frame = simulate(seed, **{name: rng.choice(choice) for name, choice in choices.items()})
    if rng.random() < 0.4:  # the targets cluster too
        places = rng.choice([0, 45, 200]) + rng.choice([8, 90, 150]) * rng.random(len(frame))
        frame = frame.add(places.round() - frame["target"], axis=0) % 360
    others, error = frame.filter(like="non_"), signed(frame["response"] - frame["target"])
    return [
        (frame, {}),
        (frame.assign(response=error), {"error": "response"}),
        (signed(others.sub(frame["target"], axis=0)).assign(response=error), {"relative": True}),
        (
            signed(others.rsub(frame["response"], axis=0)).assign(response=error),
            {"relative": True, "non_target_errors": True},
        ),
    ][seed % 4]


@pytest.mark.slow
def test_clean_tables_raise_few_alarms(read):
    tables = map(clean_table, range(200))
    assert sum(bool(findings(read(frame, **options))) for frame, options in tables) <= 2


def test_the_target_among_the_items(read, tmp_path, capsys):
    order = np.random.default_rng(0).random((len(FRAME), 4)).argsort(1)
    items = np.take_along_axis(FRAME[["target", *OTHERS]].to_numpy(), order, 1)
    table = pd.DataFrame(items).add_prefix("item").assign(response=FRAME["response"])
    with pytest.raises(InputError, match="--items"):
        read(table.assign(target=FRAME["target"]), non_targets="item*")
    by_value = proposed(capsys, tmp_path / "t.csv")
    by_index = read(table.assign(probed=order.argmin(1) + 1), items="item*", target_index="probed")
    for trials in (by_value, by_index, proposed(capsys, tmp_path / "t.csv")):
        np.testing.assert_allclose(
            np.sort(np.degrees(trials["report"]).round() % 360), np.sort(items)
        )
        assert np.cos(item_errors(trials)[:, 0]) == pytest.approx(np.cos(np.radians(ERROR)))


def fields(frame):
    return {"response": frame["response"].to_numpy(), "target": frame["target"].to_numpy()} | {
        "non_target": frame[OTHERS].to_numpy()
    }


def test_matlab_layouts(tmp_path, capsys):
    whole = fields(FRAME)
    grid = np.empty(len(FRAME), [(name, object) for name in whole])
    grid[:] = list(zip(*whole.values(), strict=True))
    planned = fields(pd.concat([FRAME, FRAME[:50]]))
    del planned["response"]
    layouts = [
        {"data": grid.reshape(100, 4, order="F")},
        {"data": {k: v.reshape(100, 4, *v.shape[1:], order="F") for k, v in whole.items()}},
        {"block1": fields(FRAME[:150]), "block2": fields(FRAME[150:])},
        {"design": planned, "results": {"response": whole["response"]}},
        {"session": {"data": whole | {"eye": np.zeros((len(FRAME), 3000))}}},
    ]
    for variables in layouts:
        savemat(tmp_path / "t.mat", variables)
        assert_same(proposed(capsys, tmp_path / "t.mat"), FRAME)


def test_a_file_for_each_subject_and_files_joined_end_to_end(tmp_path, capsys):
    paths = [tmp_path / "it's $a.csv", tmp_path / "b.csv"]
    FRAME[:150].to_csv(paths[0], index=False)
    FRAME[150:].iloc[:, ::-1].to_csv(paths[1], index=False)
    trials = proposed(capsys, *paths)
    assert_same(trials, FRAME)
    assert (trials["subject"] == "it's $a").sum() == 150
    paths[1].write_text(paths[0].read_text() * 2)
    left_out = read_table(paths[1], unit="degrees").attrs["rows_left_out"]
    assert json.loads(left_out) == {"repeat the header": 1}


def test_a_missing_code_can_hold_for_some_columns_only(read, caplog):
    table = BARE.assign(error=ERROR, non_target_3=0)
    real = (ERROR != 0) & (FRAME["target"] != 0)
    with pytest.raises(InputError, match=r"--missing 'non_target_\*=0'"):
        read(table, error="error")
    assert read(table, error="error", missing=["non_target_*=0"]).sizes["trial"] == len(FRAME)
    assert read(table, error="error", missing=["0"]).sizes["trial"] == real.sum()
    assert "look like real ones" in caplog.text


def test_set_sizes_without_non_targets_suit_only_two_components(read):
    table = FRAME[["response", "target"]].assign(setSize=1 + 3 * (FRAME.index % 2))
    trials = read(table, without_non_targets=True)
    summary = fit(trials, model="two_component", method="ml", by="set_size").summary
    assert set(summary["set_size"]) == {"1", "4"}
    with pytest.raises(InputError, match="use a model without swaps"):
        fit(trials, method="ml")


def test_labels_merge_if_they_look_the_same_and_are_named_if_alike(read, caplog):
    names = ["S 01", "S\u00a001", "\u200bS  01", "s01", "Zo\u00eb", "Zoe\u0308"]
    trials = read(FRAME[:6].assign(id=names), subject="id")
    assert list(trials["subject"].values) == ["S 01"] * 3 + ["s01"] + ["Zo\u00eb"] * 2
    assert "'S 01' and 's01'" in caplog.text


def test_the_progress_bar_takes_labels_as_text(monkeypatch, capsys):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "150")
    with progress.counter("cue[/]", 1) as advance:
        advance("cue[left]")
    assert "cue[left]" in capsys.readouterr().err


@pytest.mark.parametrize("kappa", [1990, 5000, 200_000])
def test_maximum_likelihood_follows_very_precise_errors(read, kappa):
    frame = simulate(kappa=kappa, swap=0, guess=0, whole=False)
    expected = stats.vonmises.fit(np.radians(frame["response"] - frame["target"]), floc=0, fscale=1)
    row = fit(read(frame), method="ml").summary.iloc[0]
    assert row["mean"] == pytest.approx(expected[0], rel=0.01)
    assert row["lower"] < 0.95 * row["mean"] < 1.05 * row["mean"] < row["upper"]
    assert row["warning"] == ""


def test_fit_stores_its_warnings_and_paired_differences_and_shows_them(tmp_path):
    names = np.array(["<b>$\\frac{$", "late"])
    table = FRAME.assign(id=FRAME.index % 4, cue=names[FRAME.index // 200])
    table.assign(response=(FRAME["response"] + 20) % 360).to_csv(tmp_path / "t.csv", index=False)
    options = ["--unit", "degrees", "--method", "ml", "--subject", "id", "--by", "cue"]
    main(["fit", str(tmp_path / "t.csv"), *options, "--out", str(tmp_path)])
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index("constant bias") < page.index("The answer") < page.index("Estimates")
    assert "<b>" not in page
    assert str(tmp_path) not in page
    assert "constant bias" in storage.load_tree(tmp_path / "estimates.nc").attrs["reader_warnings"]
    assert "constant bias" in pd.read_csv(tmp_path / "summary.csv")["reading_warning"][0]
    means = pd.read_csv(tmp_path / "summary.csv").query("parameter == 'kappa'")["mean"].to_numpy()
    row = pd.read_csv(tmp_path / "differences.csv").iloc[0]
    assert row["mean"] == pytest.approx(means[0] - means[1], abs=0.05)


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (FRAME[:2].assign(id="x" * 1000), {"subject": "id"}, "limit is 200"),
        (FRAME[:2].assign(note="x" * 200_000), {}, "limit of 131,072 characters"),
        (FRAME.assign(number=FRAME.index), {"by": ["number"]}, "limit is 200 values"),
        (FRAME.assign(number=FRAME.index), {"subject": "number"}, "3 trials each"),
        (FRAME[["response", "target"]].assign(nt="18,27"), {"non_targets": "nt"}, "angle or two"),
        (simulate(n=2, others=101), {}, "limit is 100 items"),
        (FRAME.assign(phase="main"), {"where": ["phase=test"]}, "which holds 'main'"),
    ],
)
def test_tables_beyond_a_limit_or_in_doubt_are_refused(read, frame, options, message):
    with pytest.raises(InputError, match=message):
        read(frame, **options)


def test_files_that_would_fill_the_memory_are_refused(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active.append(["response", "target"])
    book.active["XFD1000000"] = "stray"
    book.save(tmp_path / "t.xlsx")
    savemat(tmp_path / "t.mat", {"response": np.zeros(10**6)}, do_compression=True)
    (tmp_path / "~$t.xlsx").write_bytes(b"\x04user")
    monkeypatch.setattr(cells, "MOST_BYTES", 10**6)
    for name, message in {"t.xlsx": "XFD1000000", "t.mat": "unpacks", "~$t.xlsx": "lock"}.items():
        with pytest.raises(InputError, match=message):
            read_table(tmp_path / name, unit="degrees")


def test_settings_have_limits():
    with pytest.raises(ValueError, match="100000"):
        SamplerSettings(draws=10**9)
    with pytest.raises(ValueError, match="2048"):
        NetworkSettings(neurons=100_000)


ORIENTATION = {"unit": "degrees", "period": 180}
PUBLIC = {
    "oberauer_lin2017/exp1_with_locations.csv": {"unit": "degrees"},
    "oberauer_lin2017/exp1_bmm_oberauer_lin_2017.csv": {"convention": "bmm"},
    "bays2009/bays2009_full.csv": {"unit": "radians"},
    "bays2009/bays2009_with_locations.csv": {"unit": "radians"},
    "vandenberg2012/orientation_with_locations.csv": ORIENTATION,
    "peteranderl2018/serial_colours.csv": {"unit": "degrees"},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLIC)
def test_public_tables_raise_no_alarm_and_inspect_reads_them(data_file, name, capsys):
    trials = read_table(data_file(name), subject="id", **PUBLIC[name])
    assert findings(trials) == ""
    found = proposed(capsys, data_file(name))
    np.testing.assert_allclose(item_errors(found), item_errors(trials), atol=1e-9)
