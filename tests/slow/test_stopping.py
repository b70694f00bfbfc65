import os
import signal
import subprocess
import sys
import time
from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from misrecall import storage

pytestmark = pytest.mark.slow


def start(table, out):
    command = [Path(sys.executable).with_name("misrecall"), "discover", table, "--out", out]
    options = ["--unit", "radians", "--relative", "--method", "ml", "--seeds", "3"]
    return subprocess.Popen(
        [*command, *options, "--batches", "1500", "--neurons", "8"],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def simulated_table(folder, rng):
    table = folder / "simulated.csv"
    pd.DataFrame({"response": rng.vonmises(0, 12, 2000)}).to_csv(table, index=False)
    return table


def test_discover_stops_at_any_moment_and_ends_with_the_same_weights(tmp_path):
    rng = np.random.default_rng(0)
    table = simulated_table(tmp_path, rng)
    stops = cycle([signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
    for seconds in rng.uniform(2, 45, 10):
        running, stop = start(table, tmp_path / "broken"), next(stops)
        time.sleep(seconds)
        state = "running" if running.poll() is None else "finished"
        if state == "running":
            (os.killpg if stop == signal.SIGINT else os.kill)(running.pid, stop)
        stopped = time.monotonic()
        running.communicate(timeout=10)  # ends only when the workers have ended too
        left = sorted(path.name for path in tmp_path.glob("broken/networks/*/*/[cw]*.nc"))
        print(f"{stop.name} at {seconds:.0f} s, {state}: {time.monotonic() - stopped:.1f} s", left)
    assert_ends_as_if_unbroken(table, tmp_path)


def test_discover_resumes_from_the_work_of_killed_workers(tmp_path):
    # Random moments can all fall before anything is stored.
    table = simulated_table(tmp_path, np.random.default_rng(0))
    running = start(table, tmp_path / "broken")
    while not (stored := list(tmp_path.glob("broken/networks/*/*/[cw]*.nc"))):
        assert running.poll() is None
        time.sleep(0.2)
    running.kill()
    running.communicate(timeout=10)
    print([path.name for path in stored])
    assert_ends_as_if_unbroken(table, tmp_path)


def assert_ends_as_if_unbroken(table, tmp_path):
    for name in ("broken", "whole"):
        running = start(table, tmp_path / name)
        output = running.communicate()[0]
        assert running.returncode == 0, output
    for seed in range(3):
        weights = f"networks/discovered/seed{seed}/weights.nc"
        xr.testing.assert_equal(
            storage.load(tmp_path / "broken" / weights), storage.load(tmp_path / "whole" / weights)
        )
