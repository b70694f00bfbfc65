import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data_file():
    """Finds a public data file, or skips the test."""

    def find(name):
        path = Path(os.environ.get("MISRECALL_DATA") or "no-data").resolve() / name
        if not path.is_file():
            pytest.skip(f"needs {name} in the folder that MISRECALL_DATA names")
        return path

    return find


@pytest.fixture(scope="session")
def make_trials():
    """Simulates the mixture one trial at a time, without the library's own sampler."""

    def make(n, set_size=2, kappa=12.0, swap=0.1, guess=0.1, seed=0):
        rng = np.random.default_rng(seed)
        sizes = rng.choice(np.atleast_1d(set_size), n)
        report = np.full((n, sizes.max()), np.nan)
        cued, response = np.zeros(n, int), np.zeros(n)
        for trial, size in enumerate(sizes):
            report[trial, :size] = rng.uniform(-np.pi, np.pi, size)
            target, *others = rng.permutation(size)
            odds = np.array([1 - swap - guess, swap * bool(others), guess])
            kind = rng.choice(3, p=odds / odds.sum())
            cued[trial] = target
            centre = report[trial, others[0] if kind == 1 else target]
            response[trial] = rng.vonmises(centre, 0 if kind == 2 else kappa)
        return xr.Dataset(
            {
                "report": (("trial", "item"), report),
                "cued": ("trial", cued),
                "response": ("trial", response),
            },
            attrs={"source": "simulated", "period_degrees": 360},
        )

    return make


@pytest.fixture(scope="module")
def snakemake(tmp_path_factory):
    """Runs Snakemake in a copy of the workflow, whose folder is `snakemake.folder`."""
    folder, root = tmp_path_factory.mktemp("project"), Path(__file__).parents[1]
    for name in ("workflow", "config", "envs", "profiles"):
        shutil.copytree(root / name, folder / name)
    shutil.copy(root / "Snakefile", folder)
    (folder / "config" / "config.yaml").write_text("preset: standard\n")

    def run(*arguments):
        command = [sys.executable, "-m", "snakemake", *arguments]
        environment = os.environ | {"MISRECALL_DATA": ""}
        result = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True
        )
        return result.returncode, result.stdout + result.stderr

    run.folder = folder
    return run
