import logging
import os
import pickle
import re
import shutil
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import hdf5storage
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.recfunctions import repack_fields
from scipy.io import loadmat, savemat

from misrecall import circular, storage
from misrecall.analysis.mechanisms import mixture, validation
from misrecall.analysis.mechanisms.settings import MixtureSettings, ValidationSettings
from misrecall.analysis.windows import period_index
from misrecall.errors import InputError
from misrecall.jobs.paper_settings.alleman import SimulatorSettings
from misrecall.papers.alleman.simulator import write_session
from misrecall.readers.pickles import read_pickle
from misrecall.readers.posteriors import read_posteriors
from misrecall.readers.recordings import read_session
from misrecall.readers.sessions import find_sessions
from misrecall.readers.settings import ReaderSettings
from misrecall.readers.spikes import Unit, spiking_session

SPIKES = "spikes/selWM_001_chan2_4sd-srt-mua.mat"


@pytest.fixture
def folder(raw_session, tmp_path):
    return shutil.copytree(raw_session, tmp_path / raw_session.name)


def edit_trials(folder, change):
    trials = loadmat(folder / "bhv/bhv.mat")["bhv"]["Trials"].item()
    savemat(folder / "bhv/bhv.mat", {"bhv": {"Monkey": "Elmo", "Trials": change(trials)}})


def test_a_raw_session_is_read_as_its_files_say(raw_session, tmp_path):
    trials = read_session([raw_session])
    stored = loadmat(raw_session / "bhv/bhv.mat", simplify_cells=True)["bhv"]["Trials"]
    assert list(trials["row"]) == [i for i, t in enumerate(stored) if t["StopCondition"] > -2]
    assert (trials.attrs["source"], trials.attrs["planted"]) == ("simulated", "misselection")
    assert list(trials["region"]) == ["pfc", "pfc", "fef", "fef", "7ab", "7ab"]
    spikes = loadmat(raw_session / SPIKES, squeeze_me=True)
    times = spikes["ts"][spikes["id"] == 2]
    for index, row in enumerate(trials["row"].values):
        ours, theirs = trials.isel(trial=index), stored[row]
        assert ours["cued"] == 1 - theirs["IsUpperSample"]
        assert ours["report"][ours["cued"]] == circular.wrap(theirs["LABthetaTarget"])
        order = "pro" if theirs["Block"] == 1 else "retro"
        assert ours["task"] == ("single" if theirs["is_one_sample_displayed"] else order)
        cue = theirs["CUE1_ON_diode" if order == "pro" else "CUE2_ON_diode"]
        rate = ours["activity"].sel(unit="chan2_2")[period_index(trials, "retro", "delay1")]
        assert rate == 2 * ((cue - 0.5 <= times) & (times < cue)).sum()
    storage.save(trials, tmp_path / "trials.nc")
    xr.testing.assert_identical(storage.load(tmp_path / "trials.nc"), trials)


def test_version_7_3_gives_the_same_session(raw_session, folder):
    for path in [folder / "bhv/bhv.mat", folder / SPIKES]:
        stored = {k: v for k, v in loadmat(path).items() if k[0] != "_"}
        if "bhv" in stored:
            stored["bhv"] = {"Monkey": "misselection", "Trials": stored["bhv"]["Trials"].item()}
        hdf5storage.savemat(str(path), stored, store_python_metadata=False, truncate_existing=True)
    found = read_session([folder])
    xr.testing.assert_equal(found, read_session([raw_session]))
    assert found.attrs["source"] == "recorded"


def set_field(name, value):
    def change(trials):
        trials[name][0, :] = [value] * trials.shape[1]
        return trials

    return lambda folder: edit_trials(folder, change)


def cut(name):
    return lambda folder: os.truncate(folder / name, (folder / name).stat().st_size // 2)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (cut("bhv/bhv.mat"), r"bhv\.mat as a MATLAB file.*cut short"),
        (cut(SPIKES), r"chan2.*cut short"),
        (lambda f: (f / "bhv/bhv.mat").unlink(), r"bhv\.mat is missing"),
        (
            lambda f: edit_trials(f, lambda t: repack_fields(t[["StopCondition", "Block"]])),
            "no field is_one",
        ),
        (set_field("LABthetaTarget", 270.0), "LABthetaTarget reaches 270"),
        (set_field("IsUpperSample", 2.0), "has the cue 2"),
        (set_field("Block", "first"), r"Trials\(1\)\.Block"),
        (set_field("WHEEL_ON_diode", np.empty((0, 0))), "no complete trial.*wheel"),
        (lambda f: savemat(f / SPIKES, {"ts": [1.0, 2.0], "id": [1]}), "chan2.*each unit label"),
        (lambda f: savemat(f / SPIKES, {"ts": [3.6e5], "id": [1]}), "in seconds"),
        (lambda f: shutil.rmtree(f / "spikes"), "no units"),
        (lambda f: (f / "labels/motor.txt").write_text("2\n"), "channel 2 is in fef.txt too"),
        (lambda f: (f / "labels/pfc.txt").write_text("one"), "pfc.txt holds 'one'"),
    ],
)
def test_a_bad_raw_session_is_named(folder, spoil, message):
    spoil(folder)
    with pytest.raises(InputError, match=message):
        read_session([folder])


def test_a_unit_that_never_fires_is_named(folder, caplog):
    savemat(folder / SPIKES, {"ts": [0.1], "id": [7]})
    with caplog.at_level(logging.WARNING):
        read_session([folder])
    assert "never fire in a trial, and are not analysed: chan2_7" in caplog.text


def test_spikes_without_labels_are_one_unit_in_milliseconds(raw_session, folder):
    spikes = loadmat(folder / SPIKES, squeeze_me=True)
    savemat(folder / SPIKES, {"Ts": 1000 * spikes["ts"]})
    both = read_session([raw_session])["activity"].sel(unit=["chan2_1", "chan2_2"]).sum("unit")
    assert np.array_equal(read_session([folder])["activity"].sel(unit="chan2_0"), both)


def small_table(count=4):
    start = 10.0 * np.arange(1, count + 1)
    colours = {"upper": 1.0, "lower": 4.0, "response": 1.2, "upper_cued": 1, "reaction_time": 0.2}
    return pd.DataFrame({"stimulus": start, "cue": start + 1.5, "wheel": start + 2.5} | colours)


@given(st.integers(0, 100), st.lists(st.tuples(st.integers(0, 50), st.integers(0, 12)), max_size=5))
def test_binning_counts_spikes_where_they_were_observed(seed, intervals):
    times = np.random.default_rng(seed).uniform(0, 50, 300)
    observed = np.reshape([(a + 0.01, a + length + 0.01) for a, length in intervals], (-1, 2))
    table = small_table()
    units = [Unit("all", "", times), Unit("some", "", times, observed)]
    trials = spiking_session(table, units, Path("file"))
    centre = table[list(trials["event"].values)].values + trials["time"].values
    half = trials["width"].values / 2
    rates = (np.abs(times[:, None, None] - centre) < half).sum(0) / (2 * half)
    assert trials["activity"].values[..., 0] == pytest.approx(rates)
    moments = centre + half * np.array([-1, 1])[:, None, None]
    seen = (
        (observed[:, :1, None, None] <= moments) & (moments <= observed[:, 1:, None, None])
    ).any(0)
    assert np.array_equal(np.isfinite(trials["activity"][..., 1]), seen.all(0))


@pytest.fixture(scope="module")
def nwb_file(tmp_path_factory):
    import pynwb

    file = pynwb.NWBFile("simulated", "one", datetime(2020, 1, 1, tzinfo=UTC))
    file.subject = pynwb.file.Subject(subject_id="=Ada")
    table = small_table().assign(upper=90.0, lower=[270, 270, np.nan, 270], response=100.0)
    table.loc[1, "cue"] = 19.0
    for name in table:
        file.add_trial_column(f"my_{name}", name)
    for row in table.add_prefix("my_").to_dict("records"):
        file.add_trial(row["my_stimulus"] - 2, row["my_wheel"], **row)
    file.add_unit_column("area", "area")
    for end in (50.0, 25.0):
        file.add_unit(spike_times=np.arange(0.01, end, 0.1), obs_intervals=[[0.0, end]], area="pfc")
    path = tmp_path_factory.mktemp("nwb") / "day one.nwb"
    with pynwb.NWBHDF5IO(path, "w") as writer:
        writer.write(file)
    return path, {name: f"my_{name}" for name in table} | {"unit": "degrees", "region": "area"}


def test_nwb_time_that_was_not_observed_is_missing(nwb_file):
    path, columns = nwb_file
    assert find_sessions(path.parent) == {"day_one": [path]}
    trials = read_session([path], ReaderSettings(nwb=columns))
    assert list(trials["task"]) == ["retro", "pro", "single", "retro"]
    assert trials["report"][0].values == pytest.approx([np.pi / 2, -np.pi / 2])
    assert (trials["activity"][:, :, 0] == 10).all()
    assert trials["activity"][:, :, 1].isnull().all("time").values.tolist() == [0, 0, 1, 1]
    assert (trials["subject"][0], trials["region"][0]) == ("=Ada", "pfc")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"unit": None}, "set reader.nwb.unit"),
        ({"unit": "radians"}, "'my_upper' is 90"),
        ({"cue": "cue"}, r"no column 'cue'. Set reader.nwb.cue to one of: .*my_cue"),
        ({"region": "place"}, "units table has no column 'place'"),
    ],
)
def test_wrong_nwb_columns_are_named(nwb_file, change, message):
    with pytest.raises(InputError, match=message):
        read_session([nwb_file[0]], ReaderSettings(nwb=nwb_file[1] | change))


def test_a_truncated_nwb_file_is_named(nwb_file, tmp_path):
    (tmp_path / "cut.nwb").write_bytes(nwb_file[0].read_bytes()[:9000])
    with pytest.raises(InputError, match=r"cut\.nwb as NWB"):
        read_session([tmp_path / "cut.nwb"], ReaderSettings(nwb=nwb_file[1]))


def write_lmtc(folder, **changes):
    """Rates that spell out their task, trial and window. The cue is only in the later files."""
    epochs = {
        ("retro", "pre-cue"): np.arange(-0.55, 0.26, 0.05),
        ("retro", "wheel"): np.arange(-0.75, 0.26, 0.05),
        ("pro", "pre-color"): np.arange(-0.25, 0.26, 0.05),
        ("pro", "wheel"): np.arange(-0.75, 0.26, 0.05),
    }
    for (task, epoch), xs in epochs.items():
        rates = (
            100 * (task == "pro") + 10 * np.arange(1, 4)[:, None, None] + xs + np.zeros((3, 2, 1))
        )
        stored = {
            "spks": rates,
            "uc": np.array([0.5, 1.0, 6.0]),
            "lc": np.array([2.0, 3.0, 4.0]),
            "ps": np.tile([0.7, 0.2, 0.1], (3, 1)),
            "cues": None if epoch == "pre-cue" else pd.Series([1, 0, 1], index=[4, 8, 9]),
            "other": {"xs": xs, "sequence": epoch},
        }
        stored |= changes if (task, epoch) == ("retro", "wheel") else {}
        for region in ("all", "no_pfc"):
            path = folder / f"lmtc_{task}_{region}_{epoch}-presentation_13.pkl"
            path.write_bytes(pickle.dumps({k: v for k, v in stored.items() if v is not ...}))
    return find_sessions(folder)["lmtc_13"]


def test_binned_files_become_one_session(tmp_path):
    trials = read_session(write_lmtc(tmp_path))
    assert list(trials["task"]) == ["pro"] * 3 + ["retro"] * 3
    assert list(trials["cued"]) == [0, 1, 0] * 2
    assert (trials["subject"][0], trials["p_swap"][0]) == ("Waldorf", 0.2)
    # The last window of these files reaches past the event, and must not be taken.
    for task, period, first in [
        ("pro", "delay1", 0),
        ("retro", "delay1", 3),
        ("retro", "delay2", 3),
    ]:
        rate = trials["activity"][first + 1, period_index(trials, task, period), 0]
        assert rate == pytest.approx(100 * (task == "pro") + 20 - 0.25)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ps": ...}, "wheel-presentation_13.pkl has no 'ps'"),
        ({"uc": np.zeros(3)}, "uc is not as in"),
        ({"cues": None}, "has no cues"),
        ({"spks": np.zeros((3, 2, 5))}, "spks should be"),
        ({"spks": np.zeros((3, 5, 21))}, "differ in their units"),
        ({"lc": "red"}, "'lc' should be an array"),
        ({"other": datetime(2020, 1, 1)}, "holds a datetime.datetime"),
    ],
)
def test_bad_binned_files_are_named(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        read_session(write_lmtc(tmp_path, **change))


def test_a_pickle_cannot_call_a_function(tmp_path):
    class Maker:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    (tmp_path / "x.pkl").write_bytes(pickle.dumps({"spks": Maker()}))
    with pytest.raises(InputError, match="mkdir"):
        read_pickle(tmp_path / "x.pkl")
    assert not (tmp_path / "made").exists()


@given(
    st.integers(3, 5),
    st.sampled_from(["f4", ">f8", "i2", "?"]),
    st.sampled_from("CF"),
    st.floats(0, 0.99),
)
def test_pickled_arrays_come_back_whole_or_not_at_all(
    tmp_path_factory, protocol, kind, order, share
):
    array, path = np.arange(6).reshape(2, 3).astype(kind, order), tmp_path_factory.mktemp("p") / "x"
    raw = pickle.dumps({"a": array, "b": array[1, 1]}, protocol)
    path.write_bytes(raw)
    assert np.array_equal(read_pickle(path)["a"], array)
    assert read_pickle(path)["b"] == array[1, 1]
    path.write_bytes(raw[: int(share * len(raw))])
    with pytest.raises(InputError, match="cut short"):
        read_pickle(path)


def test_the_authors_posteriors_give_the_published_swap_rates(data_file):
    ours = read_posteriors(data_file("alleman2024/bhv_model-pr.pkl")).to_dataframe()
    retro = ours.query("task == 'retro'").groupby("subject")["p_swap"].mean()
    assert retro.round(3).to_dict() == {"Elmo": 0.129, "Waldorf": 0.060}
    theirs = pd.read_csv(data_file("alleman2024/trial_posteriors.csv"), dtype={"date": str})
    both = ours.merge(
        theirs, left_on=["session", "row", "task"], right_on=["date", "trial_index", "task"]
    )
    assert len(both) == len(theirs)
    assert both["p_guess_x"].values == pytest.approx(both["p_guess_y"].values, abs=1e-8)


def test_a_raw_session_takes_the_authors_probabilities_by_row(raw_session, tmp_path):
    retro = read_session([raw_session]).query(trial="task == 'retro'")["row"].values
    path = tmp_path / "bhv_model-r.pkl"
    listed = [(int(row), np.array([0.1, row / 100, 0.9 - row / 100])) for row in retro]
    path.write_bytes(pickle.dumps({("Elmo", "180501"): listed}))
    trials = read_session([raw_session], ReaderSettings(probabilities=path))
    expected = (trials["row"] / 100).where(trials["task"] == "retro")
    assert np.array_equal(trials["p_swap"], expected, equal_nan=True)
    path.write_bytes(pickle.dumps({("Elmo", "180502"): listed}))
    with pytest.raises(InputError, match="no trials that match those of the session 180501"):
        read_session([raw_session], ReaderSettings(probabilities=path))


def test_a_folder_without_sessions_says_what_it_needs(tmp_path):
    with pytest.raises(InputError, match="holds no recording session"):
        find_sessions(tmp_path)


def test_the_manuals_code_runs(tmp_path, monkeypatch, capsys):
    write_session(tmp_path / "one", "misselection", SimulatorSettings(trials=500, units=4))
    monkeypatch.setattr(mixture, "MixtureSettings", partial(MixtureSettings, warmup=20, draws=10))
    monkeypatch.setattr(
        validation, "ValidationSettings", partial(ValidationSettings, folds=2, splits=2)
    )
    manual = (Path(__file__).parents[2] / "docs" / "recordings.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], {"folder": tmp_path})
    assert re.search(r"p_colours.*effect", capsys.readouterr().out, re.DOTALL)


@pytest.mark.parametrize("linked", ["electrodes", "electrode_group"])
def test_nwb_invalid_times_regions_and_processed_units(tmp_path, linked):
    import pynwb

    file = pynwb.NWBFile("simulated", "one", datetime(2020, 1, 1, tzinfo=UTC))
    table = small_table().assign(upper=90.0, lower=270.0, response=100.0)
    for name in table:
        file.add_trial_column(f"my_{name}", name)
    for row in table.add_prefix("my_").to_dict("records"):
        file.add_trial(row["my_stimulus"] - 2, row["my_wheel"], **row)
    file.add_invalid_time_interval(25.0, 60.0)
    device, groups = file.create_device("probe"), []
    for place in ("v4", "pfc"):
        groups.append(file.create_electrode_group(place, place, place, device))
        file.add_electrode(group=groups[-1], location=place)
    units = pynwb.misc.Units(name="units", electrode_table=file.electrodes)
    file.create_processing_module("ecephys", "sorted").add(units)
    for index in (1, 0):
        link = {linked: [index] if linked == "electrodes" else groups[index]}
        units.add_unit(spike_times=np.arange(0.01, 25, 0.1), **link)
    with pynwb.NWBHDF5IO(tmp_path / "one.nwb", "w") as writer:
        writer.write(file)
    columns = {name: f"my_{name}" for name in table} | {"unit": "degrees"}
    trials = read_session([tmp_path / "one.nwb"], ReaderSettings(nwb=columns))
    assert list(trials["region"]) == ["pfc", "v4"]
    assert (trials["activity"][:2] == 10).all()
    assert trials["activity"][2:].isnull().all()


def test_single_item_trials_without_a_late_cue_are_prospective(tmp_path):
    for epoch in ("pre-cue", "wheel"):
        rates = np.ones((3, 2, 2))
        rates[1] = epoch == "wheel"
        stored = {"spks": rates, "uc": np.ones(3), "lc": np.ones(3), "ps": np.zeros((3, 3))}
        stored |= {"cues_alt": np.ones(3), "other": {"xs": np.array([-0.3, -0.25])}}
        path = tmp_path / f"lmtc_single_all_{epoch}-presentation_E3.pkl"
        path.write_bytes(pickle.dumps(stored))
    trials = read_session(sorted(tmp_path.iterdir()))
    assert list(trials["cue_order"]) == ["retro", "pro", "retro"]
    assert trials["activity"][1].isnull().any("unit").equals(trials["event"] == "cue")
