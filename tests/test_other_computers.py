"""Windows and Intel Macs, as far as any computer can imitate them."""

import ast
import codecs
import io
import logging
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

from misrecall import console, storage
from misrecall.cli import main
from misrecall.commands.app import app
from misrecall.plotting.style import save_figure
from misrecall.readers import downloads, public_tables
from misrecall.readers.tables import read_table

ROOT = Path(__file__).parents[1]
UNIX_MODULES = {"fcntl", "grp", "pty", "pwd", "resource", "termios", "tty"}
UNIX_NAMES = {"fork", "geteuid", "getloadavg", "getuid", "killpg", "sched_getaffinity", "setsid"}
UNIX_NAMES |= {"sysconf", "SIGALRM", "SIGHUP", "SIGKILL", "SIGUSR1"}
WITHOUT_TORCH = """
import sys

class Hidden:
    def find_spec(self, name, *_):
        if name == "torch":
            raise ModuleNotFoundError("No module named 'torch'", name=name)

sys.meta_path.insert(0, Hidden())
from misrecall.cli import main
for command in sys.argv[1:]:
    try:
        main(command.split())
    except SystemExit as stop:
        print(f"{command.split()[0]} ended with {stop.code}")
"""


@pytest.fixture
def table(tmp_path):
    rng = np.random.default_rng(0)
    target, other = rng.uniform(0, 360, (2, 200))
    columns = {"target": target, "non_target_1": other, "id": ["Łucja", "Zoë"] * 100}
    frame = pd.DataFrame(columns | {"response": (target + rng.normal(0, 15, 200)) % 360})
    storage.save_table(frame, tmp_path / "trials.csv")
    return tmp_path / "trials.csv"


def unguarded(node):
    """What only Unix has, outside the functions that ask which platform this is."""
    if isinstance(node, ast.FunctionDef) and "sys.platform" in ast.unparse(node):
        return set()
    found = set()
    if isinstance(node, ast.Import | ast.ImportFrom):
        found = {getattr(node, "module", ""), *(alias.name for alias in node.names)}
        found &= UNIX_MODULES | UNIX_NAMES
    elif isinstance(node, ast.Attribute):
        found = {node.attr} & UNIX_NAMES
    return found.union(*map(unguarded, ast.iter_child_nodes(node)))


def test_nothing_that_windows_lacks_is_used_without_asking():
    assert unguarded(ast.parse("import fcntl\ndef f(): os.getuid()")) == {"fcntl", "getuid"}
    files = [*ROOT.glob("src/**/*.py"), *ROOT.glob("workflow/scripts/*.py")]
    assert len(files) > 100
    found = {
        file.name: names for file in files if (names := unguarded(ast.parse(file.read_bytes())))
    }
    assert not found


def test_help_and_results_survive_a_western_code_page(table, monkeypatch):
    def printed(*words):
        monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
        main(list(words))
        sys.stdout.flush()
        return sys.stdout.buffer.getvalue().decode("cp1252")

    commands = [name for name in app if not name.startswith("-")]
    assert "fit" in commands
    assert all("Usage" in printed(name, "--help") for name in commands)
    assert "three_component" in printed("models")
    assert r"\u0141ucja" in printed("inspect", str(table))


def test_excel_is_told_of_text_beyond_ascii_and_the_table_is_still_ours(table):
    assert table.read_bytes().startswith(codecs.BOM_UTF8 + b"target,")
    assert storage.is_ours(table)
    assert pd.read_csv(table).columns[0] == "target"
    assert set(read_table(table, unit="degrees", subject="id")["subject"].values) == {
        "Łucja",
        "Zoë",
    }
    storage.save_table(pd.DataFrame({"id": ["a"]}), table)
    assert table.read_bytes() == b"id,format_version\na,1\n"


def test_a_users_log_has_no_lines_about_fonts(tmp_path, caplog):
    def draw(_):
        figure = Figure(figsize=(1, 1))
        figure.text(0, 0, "text")
        return figure

    with caplog.at_level(logging.INFO):
        save_figure(draw, xr.Dataset(), tmp_path / "figure")
    assert not [record for record in caplog.records if record.name.startswith("fontTools")]


@pytest.mark.parametrize(
    ("word", "typed"), [(r"C:\data\a.csv",) * 2, ("my trials", '"my trials"'), ("a,b", '"a,b"')]
)
def test_a_proposed_command_is_quoted_for_windows(word, typed, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert console.quoted(word) == typed


def test_without_torch_behaviour_is_fitted_and_networks_say_why_not(table):
    networks = [
        "discover trials.csv --unit degrees --out found",
        "imitate trials.csv --shown target --response response --out imitated",
        "score . --recordings . --out scores",
        "benchmark",
        "test-gpu",
    ]
    fit = "fit trials.csv --unit degrees --warmup 100 --draws 100 --out fit"
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_TORCH, fit, *networks, "doctor"],
        cwd=table.parent,
        env=os.environ | {"CMDSTAN": ""},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert (table.parent / "fit" / "summary.csv").exists()
    assert done.stderr.count(console.NO_TORCH) == len(networks), done.stderr
    assert done.stdout.count("ended with 1") == len(networks), done.stdout
    assert console.NO_TORCH in done.stdout
    assert {path.name for path in table.parent.iterdir()} == {"trials.csv", "fit"}


def test_without_mat_io_a_download_names_the_table_that_it_lacks(tmp_path, monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "matio", None)
    monkeypatch.setattr(downloads, "_fetch", lambda *_: None)
    monkeypatch.setattr(public_tables, "CONVERSIONS", {"mohl2020": public_tables.mohl})
    downloads.download(tmp_path)
    assert "trials.csv was not written" in caplog.text
