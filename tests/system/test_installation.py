"""Installs the package as a user would, in new environments outside the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from misrecall import storage

pytestmark = pytest.mark.system
ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_fresh_installation_runs_a_project_on_the_native_kernel(source, tmp_path):
    """Both take the last commit."""
    binaries = tmp_path / "venv" / "bin"
    environment = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "MISRECALL_DATA")}

    def run(*command, folder=tmp_path):
        subprocess.run(command, cwd=folder, env=environment, check=True)

    run(sys.executable, "-m", "venv", "venv")
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run("git", "clone", "--quiet", ROOT, "clone")
        run(binaries / "pip", "wheel", "--quiet", "--no-deps", "./clone")
        shutil.rmtree(tmp_path / "clone")
        (package,) = tmp_path.glob("*.whl")
    run(
        binaries / "pip",
        "install",
        "--quiet",
        "--constraint",
        ROOT / "envs" / "constraints.txt",
        package,
    )

    project = tmp_path / "my project"
    run(binaries / "misrecall", "init", project)
    run(binaries / "snakemake", "--config", "preset=smoke", folder=project)
    run(
        binaries / "snakemake",
        "--report",
        "provenance.html",
        "--config",
        "preset=smoke",
        folder=project,
    )
    assert "index_planes.png" in (project / "provenance.html").read_text(encoding="utf-8")

    rng = np.random.default_rng(0)
    target, other = rng.uniform(0, 360, (2, 300))
    table = {
        "target": target,
        "non_target_1": other,
        "response": (target + rng.normal(0, 15, 300)) % 360,
    }
    pd.DataFrame(table).to_csv(project / "simulated.csv")
    options = ["--unit", "degrees", "--batches", "30", "--seeds", "2", "--out", "found"]
    run(binaries / "misrecall", "discover", "simulated.csv", *options, folder=project)
    assert (project / "found" / "report.html").exists()
    for network in ("found/networks/discovered", "results/smoke/networks/index_swap"):
        assert storage.load(project / network / "seed0" / "history.nc").attrs["dynamics"] != "torch"
    shutil.rmtree(tmp_path / "venv")
