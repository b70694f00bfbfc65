"""A real Slurm, which runs on loopback from a scratch folder."""

import getpass
import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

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
        run.environment, run.wait_for = environment, wait_for
        yield run
