"""The cluster profile against a real Slurm."""

import re
import subprocess
import sys

import pytest
import torch
import xarray as xr

from misrecall import storage
from misrecall.commands import project
from misrecall.networks.diffusion.training import train
from misrecall.settings import NetworkSettings

pytestmark = pytest.mark.system


def records(slurm, rule):
    """Slurm's own record of each of a rule's jobs."""
    jobs = [
        dict(re.findall(r"(\S+?)=(\S*)", line))
        for line in slurm("scontrol", "-o", "show", "job").splitlines()
    ]
    return [job for job in jobs if re.match(f"rule_{rule}(_wildcards|$)", job.get("Comment", ""))]


def snakemake(slurm, folder, network, target, *profiles, device="cpu"):
    settings = f"networks={{{network}: {{batches: 1500, preamble_batches: 50}}}}"
    command = [
        sys.executable,
        "-m",
        "snakemake",
        f"results/smoke/networks/{network}/seed0/{target}.nc",
    ]
    command += [word for profile in profiles for word in ("--profile", profile)]
    command += [
        "--slurm-status-command",
        "squeue",
        "--slurm-init-seconds-before-status-checks",
        "2",
    ]
    command += ["--seconds-between-status-checks", "2"]
    command += ["--config", "preset=smoke", "checkpoint_seconds=1", "sampler={chains: 4}", settings]
    command.append(f"device={device}")  # the GPU is a pretence, which `auto` would refuse
    return subprocess.Popen(command, cwd=folder, env=slurm.environment)


def test_a_run_asks_for_the_right_resources_and_survives_a_cancelled_training(slurm, tmp_path):
    project.create(tmp_path)
    folder = tmp_path / "results/smoke/networks/index_swap/seed0"
    with snakemake(slurm, tmp_path, "index_swap", "behaviour", "slurm") as run:
        try:
            slurm.wait_for(
                lambda: (folder / "checkpoint.nc").exists() or run.poll() is not None,
                "a checkpoint",
            )
            slurm("scancel", records(slurm, "train")[0]["JobId"])
            assert run.wait(600) == 0
        finally:
            run.kill()

    trainings, (fit,) = records(slurm, "train"), records(slurm, "fit_mixture")
    assert [job["JobState"] for job in trainings] == ["CANCELLED", "COMPLETED"]
    assert all("gpu:a5000:1" in job["TresPerJob"] for job in trainings)
    assert fit["NumCPUs"] == "4"
    assert not any("gpu" in value for key, value in fit.items() if "tres" in key.lower())
    assert (folder / "behaviour.nc").exists()
    assert not records(slurm, "describe_behaviour")

    log = (tmp_path / "results/smoke/logs/train/index_swap_seed0.log").read_text()
    assert "Resuming after batch" in log
    weights = storage.load(folder / "weights.nc")
    whole = train(NetworkSettings.model_validate_json(weights.attrs["settings"]), 0, device="cpu")
    xr.testing.assert_equal(weights, whole[0].to_dataset())


@pytest.mark.skipif(torch.cuda.is_available(), reason="needs a machine without a GPU")
def test_a_job_that_cannot_use_its_gpu_fails(slurm, tmp_path):
    project.create(tmp_path)
    with snakemake(slurm, tmp_path, "unusable", "weights", "slurm", device="auto") as run:
        assert run.wait(600) != 0
    log = (tmp_path / "results/smoke/logs/train/unusable_seed0.log").read_text()
    assert "given a GPU and cannot use it" in log


@pytest.mark.parametrize("variant", ["cpu", "gres"])
def test_the_other_ways_to_ask(slurm, tmp_path, variant):
    project.create(tmp_path)
    profile = tmp_path / "slurm" / "config.yaml"
    if variant == "gres":
        text = re.sub(r"    gpu(_model)?:.*\n", "", profile.read_text())
        text = re.sub(r"# (slurm_partition: \"')[cg]pu", r"\1all", text)
        profile.write_text(text.replace("# gres:", "gres:"))
    profiles, device = (["slurm", "slurm/cpu"], "auto") if variant == "cpu" else (["slurm"], "cpu")
    with snakemake(slurm, tmp_path, variant, "weights", *profiles, device=device) as run:
        assert run.wait(600) == 0
    (job,) = (job for job in records(slurm, "train") if variant in job["Comment"])
    asked = {
        key: value for key, value in job.items() if key.startswith("TresPer") and "gpu" in value
    }
    assert list(asked) == ([] if variant == "cpu" else ["TresPerNode"])


def test_doctor_reads_a_real_slurm_and_runs_as_a_job(slurm, tmp_path):
    def doctor(*before):
        command = [
            *before,
            sys.executable,
            "-c",
            "from misrecall.cli import main; main()",
            "doctor",
        ]
        return subprocess.run(
            command, cwd=tmp_path, env=slurm.environment, capture_output=True, text=True
        )

    project.create(tmp_path)
    done = doctor()
    assert "Partitions: all (a5000)" in done.stdout
    assert (done.returncode, "Slurm keeps no accounts" in done.stdout) == (1, True)

    with (tmp_path / "slurm" / "config.yaml").open("a") as profile:
        profile.write("slurm-status-command: squeue\n")
    done = doctor("srun", "--gpus=1", "--mem=16G", "--time=10")
    assert "It has the partitions and GPUs" in done.stdout
    if not torch.cuda.is_available():
        assert (done.returncode, "CUDA_VISIBLE_DEVICES names a GPU" in done.stdout) == (1, True)
