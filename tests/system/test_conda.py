"""Builds `envs/` with a real conda, and runs the smoke preset's default target in them."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import torch

from misrecall import storage

pytestmark = pytest.mark.system
ROOT = Path(__file__).parents[2]
CONDARC = """\
channels: [conda-forge]
default_channels: []
channel_priority: strict
number_channel_notices: 0
"""
SNAKEMAKE = [sys.executable, "-m", "snakemake"]
SMOKE = ["--sdm", "conda", "--config", "preset=smoke"]
NETWORK = "results/smoke/networks/index_swap/seed0"
QUICK_SLURM = ["--slurm-status-command", "squeue", "--seconds-between-status-checks", "2"]
QUICK_SLURM += ["--slurm-init-seconds-before-status-checks", "2", "--retries", "0"]


def run(command, folder, environment, succeeds=True):
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    output = result.stdout + result.stderr
    assert (result.returncode == 0) == succeeds, output
    return output


def copy_checkout(folder):
    """The working tree, without the results and builds in it."""
    for name in run(["git", "ls-files", "-co", "--exclude-standard"], ROOT, None).splitlines():
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    return folder


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("conda")
    yield folder
    shutil.rmtree(folder)  # environments take gigabytes


@pytest.fixture
def folder(tmp_path):
    yield tmp_path
    shutil.rmtree(tmp_path / ".snakemake" / "conda", ignore_errors=True)


@pytest.fixture(scope="module")
def conda(shared):
    """The variables of a user who has conda, but no CmdStan."""
    if not (found := shutil.which("conda")):
        if not shutil.which("micromamba"):
            pytest.fail("Install conda or micromamba first.")
        create = ["micromamba", "create", "-y", "--override-channels", "-c", "conda-forge"]
        run([*create, "-p", shared / "base", "conda"], shared, None)
        found = shared / "base" / "condabin" / "conda"
    (shared / "condarc").write_text(CONDARC)
    return {key: value for key, value in os.environ.items() if key != "CMDSTAN"} | {
        "PATH": f"{Path(found).parent}{os.pathsep}{os.environ['PATH']}",
        "CONDARC": str(shared / "condarc"),
        "XDG_CACHE_HOME": str(shared / "cache"),
        "MISRECALL_DATA": "",
        "CUDA_VISIBLE_DEVICES": "",
    }


@pytest.fixture(scope="module")
def installed(shared):
    """A folder that holds misrecall as a wheel installs it."""
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--target", shared / "site"]
    run([*pip, copy_checkout(shared / "source")], shared, None)
    return shared / "site"


def start_project(folder, site, environment):
    environment = environment | {"PYTHONPATH": str(site)}
    run([sys.executable, site / "bin" / "misrecall", "init", folder], folder, environment)
    return environment


def environments_used(output, folder):
    return {folder / name for name in re.findall(r"Activating conda environment: (\S+)", output)}


def check_results(folder):
    assert (folder / "results/smoke/report.html").exists()
    assert storage.load(folder / NETWORK / "history.nc").attrs["dynamics"] != "torch"
    assert storage.load_tree(folder / NETWORK / "mixture.nc").attrs["engine"] == "cmdstan"


def check_contents(environment):
    packages = [path.name.lower() for path in environment.glob("lib/python3*/site-packages/*")]
    packages += [path.name for path in environment.glob("conda-meta/*")]
    assert "pynwb" in packages
    assert not [name for name in packages if name.startswith(("nvidia", "cuda", "triton"))]


@pytest.mark.parametrize("prefix", [True, False], ids=["prefix", "no_prefix"])
@pytest.mark.parametrize("place", ["checkout", "project"])
def test_the_smoke_preset_completes(request, conda, shared, folder, place, prefix):
    if place == "checkout":
        copy_checkout(folder)
    else:
        conda = start_project(folder, request.getfixturevalue("installed"), conda)
    options = ["--conda-prefix", shared / "envs"] if prefix else []
    output = run([*SNAKEMAKE, *options, *SMOKE], folder, conda)
    check_results(folder)
    (used,) = environments_used(output, folder)
    assert used.parent.samefile(shared / "envs" if prefix else folder / ".snakemake" / "conda")
    check_contents(used)
    assert "Nothing to be done" in run([*SNAKEMAKE, "--config", "preset=smoke"], folder, conda)


def test_after_an_upgrade_the_same_environment_runs_the_new_code(conda, shared, installed, folder):
    site = shutil.copytree(installed, folder / "site")
    conda = start_project(folder, site, conda)
    command = [*SNAKEMAKE, f"{NETWORK}/weights.nc", "--conda-prefix", shared / "envs", *SMOKE]
    before = run(command, folder, conda)
    with (site / "misrecall/networks/diffusion/training.py").open("a") as file:
        file.write("print('The upgraded code runs in', __import__('sys').prefix)\n")
    after = run(command, folder, conda)
    (used,) = environments_used(before, folder)
    assert f"The upgraded code runs in {used.resolve()}" in after


@pytest.fixture
def on_slurm(slurm, conda, shared, installed, folder):
    """Runs Snakemake in a new project, with the profile `slurm`."""
    path = os.pathsep.join([conda["PATH"].split(os.pathsep)[0], slurm.environment["PATH"]])
    variables = conda | {"PATH": path, "SLURM_CONF": slurm.environment["SLURM_CONF"]}
    variables = start_project(folder, installed, variables)
    options = [*QUICK_SLURM, "--conda-prefix", shared / "envs", *SMOKE]

    def snakemake(*arguments, succeeds=True):
        command = [*SNAKEMAKE, *options, "--profile", "slurm", *arguments]
        return run(command, folder, variables, succeeds)

    return snakemake


def test_the_smoke_preset_completes_through_slurm(on_slurm, slurm, folder):
    on_slurm("--profile", "slurm/cpu")
    check_results(folder)
    assert slurm("scontrol", "-o", "show", "job").count("Comment=rule_fit_mixture") == 3


@pytest.mark.skipif(torch.cuda.is_available(), reason="needs a machine without a GPU")
def test_a_job_with_a_gpu_gets_the_other_environment(on_slurm, folder):
    """The GPU is a pretence, so the job gets as far as refusing it."""
    on_slurm("--", f"{NETWORK}/weights.nc", succeeds=False)
    (log,) = folder.glob(".snakemake/slurm_logs/rule_train/**/*.log")
    (used,) = environments_used(log.read_text(), folder)
    assert "- torch==" in used.with_suffix(".yaml").read_text()
    assert "Creating conda environment" not in log.read_text()
    assert "given a GPU and cannot use it" in log.read_text()


def test_the_full_environment_runs_the_workflow_on_cmdstan(conda, shared, folder):
    variables = {key: value for key, value in conda.items() if key != "PYTHONPATH"}
    variables["CONDA_OVERRIDE_CUDA"] = ""
    create = ["conda", "env", "create", "--file", "envs/environment.yaml"]
    run([*create, "--prefix", shared / "full"], copy_checkout(folder), variables)
    inside = ["conda", "run", "--prefix", shared / "full"]
    run([*inside, "snakemake", "--config", "preset=smoke"], folder, variables)
    check_results(folder)
    check_contents(shared / "full")
