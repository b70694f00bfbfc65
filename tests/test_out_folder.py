import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from misrecall import fit, out_folder, storage
from misrecall.cli import main
from misrecall.errors import InputError

HOLD = """
import sys
from pathlib import Path
from misrecall import out_folder

with out_folder.claimed(Path(sys.argv[1]), []):
    print("held", flush=True)
    sys.stdin.read()
"""
# The real command. It waits before its fit, so that the two overlap however the system runs them.
PAUSED = """
import sys
from misrecall.behaviour import fitting
from misrecall.cli import main

fit = fitting.fit
fitting.fit = lambda *given, **options: [sys.stdin.read(), fit(*given, **options)][1]
main()
"""


@pytest.fixture
def table(tmp_path):
    errors = np.random.default_rng(0).vonmises(0, 12, 100)
    pd.DataFrame({"response": errors}).to_csv(tmp_path / "simulated.csv", index=False)
    return tmp_path / "simulated.csv"


@pytest.fixture
def run(table, tmp_path):
    def run(command, *more):
        options = ["--unit", "radians", "--relative", "--method", "ml", *more]
        main([command, str(table), *options, "--out", str(tmp_path / "out")])

    return run


def test_of_two_commands_started_together_one_finishes_and_one_says_why_not(table, tmp_path):
    command = [sys.executable, "-c", PAUSED, "fit", table, "--unit", "radians", "--relative"]
    command += ["--method", "ml", "--out", tmp_path / "out"]
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as first, subprocess.Popen(command, **pipes) as second:
        deadline = time.monotonic() + 120
        while first.poll() is None and second.poll() is None and time.monotonic() < deadline:
            time.sleep(0.1)
        said = {process: process.communicate()[1] for process in (first, second)}
    finished, refused = sorted(said, key=lambda process: process.returncode)
    assert (finished.returncode, refused.returncode) == (0, 1)
    assert f"is writing to {tmp_path / 'out'}, so this one did not start" in said[refused]
    assert all(storage.is_ours(tmp_path / "out" / name) for name in ("summary.csv", "report.html"))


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
    mine = tmp_path / "out" / name
    mine.parent.mkdir(parents=True)
    mine.write_text("mine")
    with pytest.raises(SystemExit):
        run(command)
    assert f"would overwrite {mine}" in capsys.readouterr().err
    assert mine.read_text() == "mine"


@pytest.mark.parametrize("name", ["weights.nc", "trials.nc", "planes.nc"])
def test_nor_is_one_among_the_networks(run, tmp_path, capsys, name):
    mine = tmp_path / "out" / "networks" / "discovered" / "seed1" / name
    mine.parent.mkdir(parents=True)
    xr.Dataset({"mine": 1}).to_netcdf(mine)
    with pytest.raises(SystemExit):
        run("discover", "--seeds", "2", "--batches", "2")
    assert f"would overwrite {mine}" in capsys.readouterr().err
    assert "mine" in xr.load_dataset(mine)


@pytest.mark.parametrize("name", ["summary.csv", "figures/predictive.pdf"])
def test_nor_is_one_by_a_fit_saved_from_python(make_trials, tmp_path, name):
    mine = tmp_path / name
    mine.parent.mkdir(exist_ok=True)
    mine.write_text("mine")
    with pytest.raises(InputError, match="would overwrite"):
        fit(make_trials(50), method="ml").save(tmp_path)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [mine]
    assert mine.read_text() == "mine"


def test_a_fit_replaces_an_earlier_fit_whole(run, tmp_path):
    run("fit", "--rank", "two_component")
    assert (tmp_path / "out" / "ranking.csv").exists()
    run("fit")
    assert not (tmp_path / "out" / "ranking.csv").exists()


KILLED = """
import os, sys
from pathlib import Path
from misrecall.cli import main

left, replace = int(sys.argv.pop(1)), Path.replace

def counted(path, target):
    global left
    left -= {}
    if not left:
        os._exit(9)
    return replace(path, target)

Path.replace = counted
main()
"""


@pytest.mark.parametrize(
    ("when", "whole"), [("path.suffix == '.png'", True), ("'.ready' in str(path)", False)]
)
def test_a_killed_refit_leaves_no_mixture(run, table, tmp_path, when, whole):
    def results():
        files = [path for path in out.rglob("*") if path.is_file()]
        return {
            path: path.read_bytes() for path in files if "/." not in str(path.relative_to(tmp_path))
        }

    out = tmp_path / "out"
    run("fit", "--rank", "two_component")
    before, options = results(), ["--unit", "radians", "--relative", "--method", "ml", "--bias"]
    command = [sys.executable, "-c", KILLED.format(when), "1" if whole else "3", "fit", table]
    assert subprocess.run([*command, *options, "--out", out], capture_output=True).returncode == 9
    if whole:  # killed while writing
        assert results() == before
    else:  # or in the moment of the exchange
        assert results()
        assert not results().items() & before.items()
    with out_folder.claimed(out, []):
        assert ("bias" in (out / "summary.csv").read_text()) != whole
        assert (out / "report.html").exists()
        assert (out / "ranking.csv").exists() == whole
        assert [path.name for path in out.rglob(".*")] == [out_folder.LOCK]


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
