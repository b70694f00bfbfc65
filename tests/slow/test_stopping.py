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


def test_discover_stops_at_any_moment_and_resumes_to_the_same_weights(tmp_path):
    rng, table = np.random.default_rng(0), tmp_path / "simulated.csv"
    pd.DataFrame({"response": rng.vonmises(0, 12, 2000)}).to_csv(table, index=False)
    stops = cycle([signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
    for seconds in rng.uniform(2, 45, 10):
        running, stop = start(table, tmp_path / "broken"), next(stops)
        time.sleep(seconds)
        state = "running" if running.poll() is None else "finished"
        if state == "running":
            (os.killpg if stop == signal.SIGINT else os.kill)(running.pid, stop)
        stopped = time.monotonic()
        running.communicate(timeout=10)  # ends only when the workers have ended too
        left = sorted(own.name for own in tmp_path.glob("broken/networks/*/*/[cw]*.nc"))
        print(f"{stop.name} at {seconds:.0f} s, {state}: {time.monotonic() - stopped:.1f} s", left)

    for name in ("broken", "whole"):
        running = start(table, tmp_path / name)
        output = running.communicate()[0]
        assert running.returncode == 0, output
    for seed in range(3):
        weights = f"networks/discovered/seed{seed}/weights.nc"
        xr.testing.assert_equal(
            storage.load(tmp_path / "broken" / weights), storage.load(tmp_path / "whole" / weights)
        )
