import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TRAIN = """
from misrecall.networks.diffusion.training import train
from misrecall.settings import NetworkSettings
print(train(NetworkSettings(batches=2, preamble_batches=2), 0)[1].attrs["dynamics"])
"""


def test_the_package_installs_and_trains_without_a_compiler(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(
        ROOT / "src", source / "src", ignore=shutil.ignore_patterns("*.so", "*.egg-info")
    )
    for name in ("workflow", "config", "envs", "slurm", "profiles"):
        shutil.copytree(ROOT / name, source / name)
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE", "Snakefile"):
        shutil.copy(ROOT / name, source)
    environment = os.environ | {"CC": "no-compiler", "CXX": "no-compiler", "PYTHONPATH": str(site)}

    def python(*arguments, folder=None):
        command = [sys.executable, *arguments]
        return subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, check=True
        )

    python("-m", "pip", "install", "--no-deps", "--target", site, source)
    result = python("-c", TRAIN)
    assert result.stdout.strip() == "torch"
    assert "slow path" in result.stderr

    project = tmp_path / "project"
    python("-c", "from misrecall.cli import main; main()", "init", project)
    planned = python("-m", "snakemake", "all", "--dry-run", folder=project)
    assert "train_capacity" in planned.stdout
    assert "write_report" in python("-m", "snakemake", "--dry-run", folder=project).stdout
    assert (site / "misrecall" / "pipeline" / "workflow" / "scripts" / "train.py").exists()
    with pytest.raises(subprocess.CalledProcessError) as again:
        python("-c", "from misrecall.cli import main; main()", "init", project)
    assert "already holds" in again.value.stderr
