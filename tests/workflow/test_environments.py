"""What jobs get under `--sdm conda`. tests/system/test_conda.py builds it."""

import re
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import yaml

from misrecall.errors import InputError
from misrecall.jobs import environments

ROOT = Path(__file__).parents[2]
PYTHON = f"python={sys.version_info.major}.{sys.version_info.minor}"
NETWORK = "results/smoke/networks/index_swap/seed0/weights.nc"


def complete(source, folder):
    whole = yaml.safe_load(Path(environments.completed(source, folder / "whole")).read_text())
    *conda, pip = whole["dependencies"]
    return whole["channels"], conda, pip["pip"]


def names(entries):
    return [re.split("[=<>[]", entry)[0].lower() for entry in entries]


def test_jobs_get_this_python_and_these_libraries_but_no_cuda_and_no_misrecall(tmp_path):
    channels, conda, pip = complete(ROOT / "envs" / "misrecall.yaml", tmp_path)
    assert channels == ["conda-forge"]
    assert PYTHON in conda
    assert {"cmdstan", "pytorch-cpu", "pip"} <= set(names(conda))
    assert f"numpy=={np.__version__}" in pip
    required = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    elsewhere = {"torch", "snakemake", "snakemake-executor-plugin-slurm"}
    assert set(names(pip)) == set(names(required)) - elsewhere | {"pynwb"}


def test_a_version_that_the_file_names_is_kept(tmp_path):
    (source := tmp_path / "own.yaml").write_text(
        "dependencies: [conda-forge::scipy=1.15, python=3.9, {pip: [NumPy==2.1]}]"
    )
    _, conda, pip = complete(source, tmp_path)
    assert conda == [PYTHON, "conda-forge::scipy=1.15", "pip"]
    assert pip[0] == "NumPy==2.1"
    assert not {"numpy", "scipy"} & set(names(pip[1:]))


def test_a_released_projects_file_no_longer_installs_its_old_misrecall(tmp_path):
    channels, conda, pip = complete(
        ROOT / "tests/released/88eb041/project/envs/misrecall.yaml", tmp_path
    )
    assert channels == ["conda-forge"]
    assert "cmdstan>=2.37" in conda
    assert all(re.fullmatch(r"[\w-]+==\d[\w.]*", line) for line in pip)
    assert "torch" in names(pip)
    assert "misrecall" not in names(pip)


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"a: [",
        b"\xff\x00",
        b"dependencies: [3]",
        b"dependencies: [{pip: numpy}]",
        b"channels: conda-forge\ndependencies: []",
    ],
)
def test_a_bad_file_is_named(tmp_path, content):
    (source := tmp_path / "own.yaml").write_bytes(content)
    with pytest.raises(InputError, match=r"own\.yaml"):
        complete(source, tmp_path)


@pytest.mark.parametrize(
    ("device", "resources", "submitted", "driver", "expected"),
    [
        ("auto", {"gpu": 1}, True, False, True),
        ("auto", {"gres": "gpu:a5000:1"}, True, False, True),
        ("auto", {"gpu": "0"}, True, True, False),
        ("auto", {}, True, True, False),
        ("auto", {}, False, True, True),
        ("auto", {}, False, False, False),
        ("cpu", {"gpu": 1}, True, True, False),
        ("cuda", {}, False, False, True),
    ],
)
def test_which_trainings_get_cuda(monkeypatch, device, resources, submitted, driver, expected):
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    monkeypatch.setattr(environments.shutil, "which", lambda name: name if driver else None)
    assert environments.has_gpu(device, resources, submitted) == expected


def test_every_script_reaches_the_harness_before_the_library():
    scripts = [file for file in ROOT.glob("workflow/scripts/*.py") if file.stem != "harness"]
    assert scripts
    for script in scripts:
        first = re.search(r"^(?:from|import) (harness|misrecall)", script.read_text(), re.MULTILINE)
        assert first[1] == "harness", script


def test_a_job_that_would_run_another_misrecall_stops(snakemake, tmp_path):
    """As one would that is installed in the job's environment, and not in Snakemake's."""
    (stale := tmp_path / "misrecall").mkdir()
    (stale / "__init__.py").touch()
    with (snakemake.folder / "Snakefile").open("a") as file:
        file.write(f"\nos.environ['PYTHONPATH'] = {str(tmp_path)!r}\n")
    code, output = snakemake(NETWORK, "--config", "preset=smoke")
    assert code != 0
    assert f"This job would run the misrecall in {stale}" in output
    assert not (snakemake.folder / NETWORK).exists()
