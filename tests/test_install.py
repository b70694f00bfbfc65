import os
import shutil
import subprocess
import sys
from pathlib import Path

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
    for name in ("pyproject.toml", "setup.py", "README.md"):
        shutil.copy(ROOT / name, source)
    environment = os.environ | {"CC": "no-compiler", "CXX": "no-compiler", "PYTHONPATH": str(site)}

    def python(*arguments):
        command = [sys.executable, *arguments]
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)

    python("-m", "pip", "install", "--no-deps", "--target", site, source)
    result = python("-c", TRAIN)
    assert result.stdout.strip() == "torch"
    assert "slow path" in result.stderr
