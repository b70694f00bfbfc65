import gzip

import hdf5storage
import numpy as np
import pandas as pd
import pytest
import rdata
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from misrecall import read_table
from misrecall.behaviour.models.shared.chances import item_errors
from misrecall.errors import InputError
from misrecall.readers import cells
from misrecall.trials import probe_distances, set_sizes

TRIALS = 900
OTHERS = ["non_target_1", "non_target_2"]
SLOTS = [f"{name}_slot" for name in OTHERS]


@pytest.fixture(scope="module")
def frame():
    """Whole degrees, with many swaps, on a ring of eight slots."""
    rng = np.random.default_rng(0)
    size, items = rng.integers(1, 4, TRIALS), rng.integers(0, 360, (TRIALS, 3)).astype(float)
    slots = rng.random((TRIALS, 8)).argsort(1)[:, :3] + 1.0
    absent = np.arange(3) >= size[:, None]
    items[absent] = slots[absent] = np.nan
    response = (items[np.arange(TRIALS), rng.integers(size)] + rng.integers(-9, 10, TRIALS)) % 360
    columns = dict(
        zip(["target", *OTHERS, "target_slot", *SLOTS], np.hstack([items, slots]).T, strict=True)
    )
    return pd.DataFrame({"set_size": size, "response": response} | columns)


def signed(degrees):
    return (degrees + 180) % 360 - 180


def assert_same_errors(trials, frame):
    expected = np.radians(frame[["response"]].to_numpy() - frame[["target", *OTHERS]].to_numpy())
    np.testing.assert_allclose(np.exp(1j * item_errors(trials)), np.exp(1j * expected), atol=1e-6)


def matrices(frame):
    return {name: frame[name].to_numpy() for name in ("response", "target")} | {
        "non_target": frame[OTHERS].to_numpy()
    }


def spreadsheet(frame, path):
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        pd.DataFrame({"notes": ["pilot"]}).to_excel(book, sheet_name="notes")
        frame.to_excel(book, sheet_name="trials", startrow=2, startcol=1, index=False)


def struct_for_each_trial(frame, path):
    rows = [
        (r.response, r.target, np.array([r.non_target_1, r.non_target_2])[: r.set_size - 1])
        for r in frame.itertuples()
    ]
    fields = [(name, object) for name in ("response", "target", "non_target")]
    savemat(path, {"trials": np.array(rows, dtype=fields)})


WRITERS = {
    "xlsx": spreadsheet,
    "mat": lambda frame, path: savemat(path, matrices(frame)),
    "struct.mat": lambda frame, path: savemat(path, {"data": matrices(frame), "rate": 60}),
    "trials.mat": struct_for_each_trial,
    "v73.mat": lambda frame, path: hdf5storage.savemat(str(path), matrices(frame)),
    "rda": lambda frame, path: rdata.write_rda(path, {"trials": frame, "n": 3.0}),
    "rds": lambda frame, path: rdata.write_rds(path, frame, compression="xz"),
    "csv.gz": lambda frame, path: frame.to_csv(path, index=False),
    "txt": lambda frame, path: frame.to_csv(path, sep=" ", na_rep="NA", index_label=False),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_every_kind_of_file_gives_the_same_trials_and_is_refused_if_cut(frame, kind, tmp_path):
    path = tmp_path / f"table.{kind}"
    WRITERS[kind](frame, path)
    assert_same_errors(read_table(path, unit="degrees"), frame)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match=r"table\."):
        read_table(path, unit="degrees")


@given(
    separator=st.sampled_from([",", ";", "\t", " ", "   "]),
    title=st.sampled_from(["", "Experiment 1, 2024\n", "size response target a b\n"]),
    filler=st.sampled_from(["0", "999", "-", "NaN"]),
)
def test_columns_can_be_named_by_number(frame, tmp_path_factory, separator, title, filler):
    path, some = tmp_path_factory.mktemp("table") / "trials.dat", frame[:40]
    rows = some.iloc[:, :5].astype(object).fillna(filler).astype(str).to_numpy()
    path.write_text(title + "\n".join(map(separator.join, rows)))
    options = {"set_size_column": "1", "response": "2", "target": "3", "non_targets": "4,5"}
    assert_same_errors(read_table(path, unit="degrees", **options), some)


def test_the_conventions_of_other_tools(frame, tmp_path):
    error, others = (
        signed(frame["response"] - frame["target"]),
        signed(frame[OTHERS].sub(frame["target"], axis=0)),
    )
    frame.to_csv(tmp_path / "mixtur.csv")
    bmm = np.radians(others.set_axis(["nt1_loc", "nt2_loc"], axis=1).fillna(0).assign(y=error))
    bmm.assign(set_size=frame["set_size"]).to_csv(tmp_path / "bmm.csv")
    people = [
        {"errors": error[rows].to_numpy(), "distractors": others[rows].to_numpy().T}
        for rows in (slice(400), slice(400, None))
    ]
    savemat(tmp_path / "memtoolbox.mat", {"data": np.array(people, dtype=object)})
    for path in tmp_path.iterdir():
        assert_same_errors(read_table(path, convention=path.stem), frame)
    subjects = read_table(tmp_path / "memtoolbox.mat", convention="memtoolbox", subject="element")[
        "subject"
    ]
    assert (subjects == "1").sum() == 400


@pytest.fixture
def read(tmp_path):
    def read(table, **options):
        table.to_csv(tmp_path / "trials.csv", index=False)
        return read_table(tmp_path / "trials.csv", **{"unit": "degrees"} | options)

    return read


def test_responses_and_non_targets_can_each_be_relative(frame, read, caplog):
    errors = frame.assign(error=signed(frame["response"] - frame["target"])).drop(
        columns="response"
    )
    relative = frame.assign(**signed(frame[OTHERS].sub(frame["target"], axis=0)))
    assert_same_errors(read(errors, error="error"), frame)
    assert_same_errors(read(relative, relative_non_targets=True), frame)
    assert "swaps show only" not in caplog.text
    read(relative)
    assert "Use --relative-non-targets" in caplog.text
    read(errors.assign(error=-errors["error"]), error="error")
    assert "Use --flip-response" in caplog.text


def test_locations_as_slots_angles_or_distances(frame, read):
    steps = np.abs(frame[SLOTS].sub(frame["target_slot"], axis=0))
    steps, bare = np.minimum(steps, 8 - steps), frame.iloc[:, :5]
    angles = 45 * frame[["target_slot", *SLOTS]].set_axis(["here", "there1", "there2"], axis=1)
    distances = bare.join(steps.set_axis(["far1", "far2"], axis=1))
    named = {"target_location": "here", "non_target_locations": "there*"}
    for trials in [
        read(frame),
        read(bare.join(angles), **named, location_unit="degrees"),
        read(bare.join(angles / 1000), **named, location_unit="slots"),
        read(distances, non_target_locations="far*", location_unit="slots", slots=8),
    ]:
        np.testing.assert_allclose(probe_distances(trials), steps * np.pi / 4, atol=1e-9)
    for table, options, message in [
        (bare.join(angles), named, "need a unit"),
        (bare.join(angles), named | {"location_unit": "radians"}, "use --location-unit degrees"),
        (bare.join(angles / 1000), named | {"location_unit": "radians"}, "--location-unit slots"),
        (distances, {"non_target_locations": "far*", "location_unit": "slots"}, "Give --slots"),
        (distances, {"non_target_locations": "far1", "location_unit": "slots"}, "one for each"),
    ]:
        with pytest.raises(InputError, match=message):
            read(table, **options)


def test_filler_without_a_set_size_is_refused_until_it_is_declared(frame, read):
    filled = frame.iloc[:, 1:5].fillna(-1)
    with pytest.raises(InputError, match="--missing=-1"):
        read(filled)
    assert list(set_sizes(read(filled, missing=["-1"]))) == list(frame["set_size"])


def test_two_tables_in_one_file_need_a_choice(frame, tmp_path):
    rdata.write_rda(tmp_path / "both.rda", {"pilot": frame[:50], "main": frame})
    with pytest.raises(InputError, match=r"'pilot', 'main'. Choose one with --sheet"):
        read_table(tmp_path / "both.rda", unit="degrees")
    assert read_table(tmp_path / "both.rda", unit="degrees", sheet="pilot").sizes["trial"] == 50


def test_a_declared_encoding_keeps_the_labels(tmp_path):
    (tmp_path / "t.csv").write_text("id,response,target\n被験者,10,20\n", encoding="shift_jis")
    trials = read_table(tmp_path / "t.csv", unit="degrees", subject="id", encoding="shift_jis")
    assert trials["subject"].item() == "被験者"


def test_a_table_beyond_the_limit_is_refused(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(cells.MOST_BYTES + 1)
    with pytest.raises(InputError, match="250 MB"):
        read_table(tmp_path / "huge.csv", unit="degrees")
    monkeypatch.setattr(cells, "MOST_BYTES", 10**6)
    (tmp_path / "packed.gz").write_bytes(gzip.compress(b"1,2\n" * 10**6))
    with pytest.raises(InputError, match="unpacks"):
        read_table(tmp_path / "packed.gz", unit="degrees")


FORMS = {
    "oberauer_lin2017/exp1_with_locations.csv": {
        "exp1_bmm_oberauer_lin_2017.rda": {"convention": "bmm"},
        "exp1_oberauer_2017.dat": {"unit": "degrees", "response": "22", "target": "6"}
        | {"non_targets": "8,10,12,14,16,18,20", "set_size_column": "5", "location_unit": "slots"}
        | {"target_location": "7", "non_target_locations": "9,11,13,15,17,19,21"},
    },
    "bays2009/bays2009_with_locations.csv": {
        "bays2009_full.rda": {"unit": "radians"},
        "bays_data.mat": {"unit": "radians", "non_targets": "nontarget_*", "location_unit": "slots"}
        | {"target_location": "target_pos", "non_target_locations": "nontarget_pos_*"},
    },
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_of_a_public_table_gives_the_same_fit(data_file, name):
    from misrecall import fit

    def read(path, **options):
        trials = read_table(path, **options)
        return trials, fit(trials, method="ml", by="set_size").summary["mean"]

    trials, expected = read(data_file(name), unit="degrees" if "ober" in name else "radians")
    assert FORMS[name]
    for other, options in FORMS[name].items():
        first, found = read(data_file(f"{name.split('/')[0]}/{other}"), **options)
        # mixtur's copy is rounded to three decimals.
        np.testing.assert_allclose(
            found, expected, rtol=1e-3, atol=1e-3 if "full" in other else 1e-5
        )
        if "full" not in other:
            distances = (np.sort(probe_distances(t), axis=None) for t in (first, trials))
            np.testing.assert_allclose(*distances, atol=1e-6)
