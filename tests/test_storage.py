import hashlib

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from misrecall import storage
from misrecall.errors import InputError, MisrecallError

labels = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=8)


@given(arrays(np.float64, array_shapes(min_dims=2, max_dims=2)), labels)
def test_a_dataset_comes_back_whole(tmp_path_factory, values, label):
    path = tmp_path_factory.mktemp("stored") / "data.nc"
    data = xr.Dataset(
        {"report": (("trial", "item"), values), "subject": ("trial", [label] * len(values))},
        coords={"time": ("time", [0.05], {"units": "s"})},
        attrs=storage.provenance("simulated", seed=3),
    )
    storage.save(data, path)
    xr.testing.assert_identical(storage.load(path), data)


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing(tmp_path):
    path = tmp_path / "data.nc"
    storage.save(xr.Dataset({"x": 1}), path)
    with pytest.raises(TypeError):
        storage.save(xr.Dataset({"x": 2}, attrs={"unstorable": {}}), path)
    assert storage.load(path)["x"] == 1
    assert list(tmp_path.iterdir()) == [path]


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(MisrecallError, match=r"Cannot write .*taken"):
        storage.check_writable(tmp_path / "taken")


@pytest.mark.parametrize(
    ("attrs", "message"), [({}, "no format_version"), ({"format_version": 99}, "Upgrade")]
)
def test_foreign_and_newer_files_are_refused(tmp_path, attrs, message):
    xr.Dataset(attrs=attrs).to_netcdf(tmp_path / "data.nc")
    with pytest.raises(InputError, match=message):
        storage.load(tmp_path / "data.nc")


def test_a_truncated_file_is_named(tmp_path):
    path = tmp_path / "data.nc"
    storage.save(xr.Dataset({"x": ("trial", np.arange(1000))}), path)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match=r"data\.nc"):
        storage.load(path)


def test_labels_never_become_formulas(tmp_path):
    storage.save_table(pd.DataFrame({"=name": ["=1+1", "@x", "-0.5", "a"]}), tmp_path / "t.csv")
    lines = (tmp_path / "t.csv").read_text().splitlines()
    assert lines == ["'=name,format_version", "'=1+1,1", "'@x,1", "-0.5,1", "a,1"]


@pytest.mark.parametrize("as_tree", [False, True])
def test_labels_that_were_read_and_joined_are_stored_whole(tmp_path, as_tree):
    path, parts = tmp_path / "labels.nc", []
    for label in ("a", "much longer"):
        storage.save(xr.Dataset({"label": ("x", [label])}), path)
        parts.append(storage.load(path))
    joined = xr.concat(parts, "x")
    storage.save(xr.DataTree.from_dict({"in": joined}) if as_tree else joined, path)
    assert list(storage.load_tree(path)["in/label" if as_tree else "label"]) == ["a", "much longer"]


def test_a_source_is_hashed_once_until_it_changes(tmp_path, monkeypatch):
    hashed, digest = [], hashlib.file_digest
    monkeypatch.setattr(hashlib, "file_digest", lambda *given: hashed.append(1) or digest(*given))
    path = tmp_path / "trials.nc"
    for version in (1, 2):
        storage.save(xr.Dataset({"x": ("trial", [version, 0])}, attrs={"source": "recorded"}), path)
        trials = storage.load(path)
        for trial in range(2):
            found = storage.derived_from(trials.isel(trial=[trial]))["input_sha256"]
            assert found == hashlib.sha256(path.read_bytes()).hexdigest()
        assert len(hashed) == version
