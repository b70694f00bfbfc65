import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from misrecall.errors import InputError
from misrecall.readers import public_tables
from misrecall.readers.any_settings import AnyTable
from misrecall.readers.any_table import read_any_table


def made_up(count=400, seed=0):
    rng = np.random.default_rng(seed)
    saccades = rng.choice([1, 2], count, p=[0.7, 0.3])
    return pd.DataFrame(
        {
            "Size": rng.normal(500, 80, count).round(1),
            "hue": rng.uniform(0, 360, count).round(1),
            "cue": rng.choice(["valid", "none", "=1+1"], count),
            "saccades": saccades,
            "second": np.where(saccades == 2, rng.normal(size=count), np.nan).round(2),
            "rt": rng.lognormal(-0.5, 0.5, count).round(3),
            "wait": rng.choice([0.5, 3], count),
        }
    )


def read(table, folder, **asked):
    table.to_csv(folder / "trials.csv", index=False)
    return read_any_table(
        folder / "trials.csv", AnyTable.checked(**{"shown": "size", "response": "rt"} | asked)
    )


@given(st.integers(0, 1000), st.sampled_from([(",", "."), (";", ","), ("\t", ".")]))
def test_every_kind_of_column_is_read_as_it_was_written(tmp_path_factory, seed, marks):
    table, path = made_up(seed=seed), tmp_path_factory.mktemp("any") / "trials.csv"
    table.to_csv(path, index=False, sep=marks[0], decimal=marks[1])
    asked = {"shown": "size,hue,cue", "response": ["saccades,second", "rt"], "delay": "wait"}
    found = read_any_table(path, AnyTable(**asked, angles="hue", unit="degrees"))
    assert [(part.name, part.kind) for part in found.shown.parts] == [
        ("Size", "number"),
        ("hue", "angle"),
        ("cue", "category"),
    ]
    assert [part.optional for part in found.responses.parts] == [False, True, False]
    np.testing.assert_array_equal(found.stimuli[:2].T, table[["Size", "hue"]])
    np.testing.assert_array_equal(found.answers.T, table[["saccades", "second", "rt"]])
    np.testing.assert_array_equal(found.delays, table["wait"])
    labels = np.array(found.shown.parts[2].labels)
    assert labels[found.stimuli[2].astype(int)].tolist() == table["cue"].tolist()


def test_lost_trials_are_dropped_and_counted(tmp_path, caplog):
    table = made_up()
    table.loc[:2, "rt"], table.loc[3, "Size"] = [np.nan, np.inf, -1], np.nan
    found = read(table, tmp_path, missing="rt=-1")
    np.testing.assert_array_equal(found.answers[0], table["rt"][4:])
    assert found.attrs["dropped_trials"] == 4
    assert "dropped 4 of 400" in caplog.text


def test_a_stray_label_is_named(tmp_path, caplog):
    table = made_up().replace({"cue": {"valid": "2AFC"}})
    table.loc[7, "cue"] = "none."
    assert len(read(table, tmp_path, shown="cue").shown.parts[0].levels) == 4
    assert "line 9, column 'cue': 'none.' is a category with only 1 trials" in caplog.text


def test_a_stimulus_that_is_often_blank_counts_as_not_shown(tmp_path, caplog):
    table = made_up()
    table.loc[:99, "Size"] = np.nan
    assert read(table, tmp_path).shown.parts[0].optional
    assert "blank on 25% of the trials, and counts as not shown" in caplog.text
    assert len(read(table, tmp_path, where="Size!=").answers[0]) == 300


@pytest.mark.parametrize(
    ("change", "asked", "message"),
    [
        (lambda t: t[:150], {}, "too few trials: 150"),
        (lambda t: t.assign(Size=3), {}, "'Size' is constant"),
        (lambda t: t.assign(rt=3), {}, "'rt' is constant"),
        (lambda t: t.assign(Size=np.nan), {}, "'Size' is mostly missing"),
        (lambda t: t, {"response": "second"}, "'second' is mostly missing"),
        (lambda t: t, {"response": "second,rt"}, "'second' is mostly missing.*name the category"),
        (lambda t: t, {"shown": "sise"}, "no column 'sise'.*--shown"),
        (lambda t: t, {"response": "arty"}, "no column 'arty'.*--response"),
        (lambda t: t, {"shown": "size,rt"}, "'rt' is named twice"),
        (lambda t: t, {"shown": "hue", "angles": "hue"}, "never guessed"),
        (lambda t: t, {"unit": "degrees"}, "no angles"),
        (
            lambda t: t,
            {"shown": "hue", "angles": "hue", "unit": "radians"},
            "too large for radians",
        ),
        (lambda t: t, {"categories": "cue"}, "Add it to --shown or --response"),
        (lambda t: t, {"categories": "rt"}, "categories, and --response takes up to 20"),
        (lambda t: t.assign(wait=-t["wait"]), {"delay": "wait"}, "delay cannot be -3"),
        (lambda t: t.assign(rt=["slow", *t["rt"][1:]]), {}, "line 2, column 'rt': 'slow' is not a"),
    ],
)
def test_a_bad_table_is_named(tmp_path, change, asked, message):
    with pytest.raises(InputError, match=message):
        read(change(made_up()), tmp_path, **asked)


@pytest.mark.parametrize(
    ("study", "originals"),
    [
        ("toepfer2022", ["data_set_bar.mat", "data_set_trackball.mat"]),
        ("acerbi2012", ["acerbi2012internal.mat"]),
        ("mohl2020", ["H03_AVD2_2018_08_01_tidy.mat"]),
    ],
)
def test_a_public_table_is_that_of_another_conversion(data_file, study, originals):
    ours = public_tables.convert(study, [data_file(f"{study}/{name}") for name in originals])
    other = pd.read_csv(data_file(f"{study}/trials.csv"))[list(ours)]
    other = other[other["subject"].isin(ours["subject"])].reset_index(drop=True)
    pd.testing.assert_frame_equal(ours, other, check_dtype=False, atol=0.006)
