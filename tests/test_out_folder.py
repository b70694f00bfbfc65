import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from misrecall import out_folder, storage
from misrecall.cli import main

HOLD = """
import sys
from pathlib import Path
from misrecall import out_folder

with out_folder.claimed(Path(sys.argv[1]), []):
    print("held", flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def run(tmp_path):
    table = tmp_path / "simulated.csv"
    errors = np.random.default_rng(0).vonmises(0, 12, 100)
    pd.DataFrame({"response": errors}).to_csv(table, index=False)

    def run(command, *more):
        options = ["--unit", "radians", "--relative", "--method", "ml", *more]
        main([command, str(table), *options, "--out", str(tmp_path / "out")])

    return run


def test_a_folder_takes_one_command_and_a_killed_one_is_not_in_the_way(run, tmp_path, capsys):
    holding = [sys.executable, "-c", HOLD, str(tmp_path / "out")]
    with subprocess.Popen(holding, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        assert other.stdout.readline() == b"held\n"
        for command in ("fit", "discover"):
            with pytest.raises(SystemExit):
                run(command)
            assert "Another misrecall command is writing" in capsys.readouterr().err
        assert not (tmp_path / "out" / "summary.csv").exists()
        other.kill()
    run("fit")
    assert storage.is_ours(tmp_path / "out" / "summary.csv")


@pytest.mark.parametrize("command", ["fit", "discover"])
@pytest.mark.parametrize(
    "name", ["summary.csv", "report.html", "estimates.nc", "figures/predictive.png"]
)
def test_a_users_own_file_is_never_replaced(run, tmp_path, capsys, command, name):
    own = tmp_path / "out" / name
    own.parent.mkdir(parents=True)
    own.write_text("mine")
    with pytest.raises(SystemExit):
        run(command)
    assert f"would overwrite {own}" in capsys.readouterr().err
    assert own.read_text() == "mine"


def test_a_fit_replaces_an_earlier_fit_whole(run, tmp_path):
    run("fit", "--rank", "two_component")
    assert (tmp_path / "out" / "ranking.csv").exists()
    run("fit")
    assert not (tmp_path / "out" / "ranking.csv").exists()


def test_a_fit_keeps_out_of_a_folder_with_networks(run, tmp_path, capsys):
    storage.save(xr.Dataset(), tmp_path / "out/networks/discovered/seed0/weights.nc")
    with pytest.raises(SystemExit):
        run("fit")
    assert "holds networks" in capsys.readouterr().err


def test_a_file_system_without_locks_gets_a_warning(tmp_path, monkeypatch, caplog):
    def refuse(_):
        raise OSError(37, "No locks available")

    monkeypatch.setattr("filelock.FileLock.acquire", refuse)
    with out_folder.claimed(tmp_path, []):
        assert "Run only one command" in caplog.text
