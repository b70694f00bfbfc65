"""The cluster profile against a real Slurm, which runs on loopback from a scratch folder."""

import getpass
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
import torch
import xarray as xr

from misrecall import storage
from misrecall.commands import project
from misrecall.networks.diffusion.training import train
from misrecall.settings import NetworkSettings

pytestmark = pytest.mark.system

CONFIG = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
MinJobAge=3600
GresTypes=gpu
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=32000 Gres=gpu:a5000:1
PartitionName=all Nodes={host} Default=YES State=UP
"""


def wait_for(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.1)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def install_slurm():
    """Without letting Debian start the system's own daemons."""
    if os.geteuid() or not shutil.which("apt-get"):
        pytest.fail("Run this as root on Debian or Ubuntu, as in a container: it runs slurmd.")
    if all(map(shutil.which, ("slurmctld", "slurmd", "sbatch", "munged"))):
        return
    with ExitStack() as stack:
        if not (policy := Path("/usr/sbin/policy-rc.d")).exists():
            stack.callback(policy.unlink)
            policy.write_text("#!/bin/sh\nexit 101\n")
            policy.chmod(0o755)
        packages = ["slurmctld", "slurmd", "slurm-client", "munge"]
        for arguments in (["update"], ["install", "-y", "--no-install-recommends", *packages]):
            subprocess.run(
                ["apt-get", "-qq", *arguments],
                check=True,
                env=os.environ | {"DEBIAN_FRONTEND": "noninteractive"},
            )


def pinned_clients(folder):
    """Snakemake drops SLURM_CONF, without which a client would look for a controller in DNS."""
    (wrappers := folder / "bin").mkdir()
    for name in ("srun", "sbatch", "squeue", "scancel", "scontrol", "sinfo", "sacct", "sacctmgr"):
        script = f'#!/bin/sh\nSLURM_CONF={folder}/slurm.conf exec {shutil.which(name)} "$@"\n'
        (wrappers / name).write_text(script)
        (wrappers / name).chmod(0o755)
    return wrappers


@pytest.fixture(scope="module")
def slurm():
    """Runs a command in the cluster's environment, which is `slurm.environment`."""
    install_slurm()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)
        host, ports = socket.gethostname().split(".")[0], [free_port(), free_port()]
        (folder / "slurm.conf").write_text(
            CONFIG.format(host=host, ports=ports, user=getpass.getuser(), folder=folder)
        )
        (folder / "gres.conf").write_text("Name=gpu Type=a5000 File=/dev/zero\n")
        (folder / "munge.key").write_bytes(os.urandom(128))
        (folder / "munge.key").chmod(0o600)
        (folder / "state").mkdir()
        environment = os.environ | {
            "SLURM_CONF": str(folder / "slurm.conf"),
            "PATH": f"{pinned_clients(folder)}{os.pathsep}{os.environ['PATH']}",
            "MISRECALL_DATA": "",
        }

        def start(*command):
            daemon = subprocess.Popen(
                command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
            stack.callback(daemon.wait, 60)
            stack.callback(daemon.terminate)

        def run(*command):
            return subprocess.run(command, env=environment, capture_output=True, text=True).stdout

        files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        start(
            "munged",
            "--foreground",
            "--force",
            *(f"--{key}={folder}/munge.{end}" for key, end in files.items()),
        )
        wait_for((folder / "munge.socket").exists, "munge")
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_for(lambda: run("sinfo", "-h", "-o", "%t").strip() == "idle", "an idle node")
        stack.callback(wait_for, lambda: not run("squeue", "-h"), "the queue to empty")
        stack.callback(run, "scancel", "--user", getpass.getuser())
        run.environment = environment
        yield run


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
            wait_for(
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
