"""A project that a release's `init` made still plans its jobs."""

import os
import re
import shutil
import subprocess
import sys

import pytest
import yaml


@pytest.fixture
def plan(release, tmp_path):
    """Gives the output of a dry run in a copy of the project."""
    folder = shutil.copytree(release / "project", tmp_path / "project")

    def run(*arguments):
        result = subprocess.run(
            [sys.executable, "-m", "snakemake", *arguments, "--dry-run"],
            cwd=folder,
            env=os.environ | {"MISRECALL_DATA": ""},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert result.returncode == 0, result.stdout
        return result.stdout

    return run


def rules(output):
    return set(re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE))


def test_plain_snakemake_plans_the_report(plan):
    output = plan()
    assert {"train", "project"} <= rules(output)
    for name in ("report.html", "claims.csv", "networks/index_swap/seed2/weights.nc"):
        assert re.search(rf"output: .*results/{name}", output), name


def test_every_target_plans(plan, release, surface, tmp_path):
    """Snakemake refuses a target that it does not know."""
    (tmp_path / "trials.csv").touch()
    table = f"experiments={{own: {{table: {tmp_path / 'trials.csv'}, unit: degrees}}}}"
    output = plan(*surface["targets"], *surface["file_targets"], "--config", table)
    # It would silently ignore the GPU request of a rule that has been renamed.
    profile = yaml.safe_load((release / "project/slurm/config.yaml").read_text(encoding="utf-8"))
    assert set(profile["set-resources"]) <= rules(output)
