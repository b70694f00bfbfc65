"""There is no GPU and no cluster here: faults are injected, and programs are stand-ins."""

import os
import re
import shutil
import tempfile
from contextlib import nullcontext

import pytest
import torch

from misrecall import doctor
from misrecall.cli import main
from misrecall.commands import project
from misrecall.doctor import findings, gpu_speed, gpu_test, slurm, stan, steps
from misrecall.networks import gpus
from misrecall.networks.capacity.settings import CapacitySettings
from misrecall.networks.diffusion import dynamics, gpu_kernel, kernel, reference
from misrecall.settings import NetworkSettings
from misrecall.stan import builds, engines

TINY = {"neurons": 6, "branching": (3, 2), "batch_size": 8, "repeats": 4}
CLUSTER = "cpu*|(null)\ngpu|gpu:a5000:4(S:0-1),gpu:v100:2\nplain|gpu:2"
OPTIONS = "AccountingStorageType = accounting_storage/slurmdbd\nSelectType = select/cons_tres"
MAKE = shutil.which("make")


@pytest.fixture(autouse=True)
def program(monkeypatch, tmp_path):
    """A bare computer. Call it to put a program on the path."""
    (folder := tmp_path / "bin").mkdir()
    monkeypatch.chdir(tmp_path)
    for name in ("CUDA_VISIBLE_DEVICES", "SLURM_CONF", "CMDSTAN", "CONDA_PREFIX"):
        monkeypatch.delenv(name, raising=False)
    for name, value in {"PATH": folder, "HOME": tmp_path, "XDG_CACHE_HOME": tmp_path}.items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(slurm, "USUAL_FOLDERS", (str(tmp_path / "etc"),))
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(steps, "FAST", NetworkSettings(**TINY))
    monkeypatch.setattr(steps, "UNTIMED_BATCHES", 0)
    monkeypatch.setattr(steps, "TIMED_SECONDS", 0)

    def program(name, output="", status=0):
        script = f"#!/bin/sh\necho {name} >> {tmp_path}/called\necho '{output}'\nexit {status}\n"
        (folder / name).write_text(script)
        (folder / name).chmod(0o755)

    return program


def problems(part):
    found = list(doctor.examine(part))
    assert found
    return "\n".join(
        f"{finding.text} {finding.cure}" for finding in found if finding.status == "problem"
    )


def wrong_by(share):
    def run(weights, drive, **_):
        rates, expected = reference.run(weights, drive)
        return reference.Run(rates, expected + share * (expected - expected.detach()))

    return run  # the loss is right, and only the gradient is off


def test_the_exit_status_tells_problems_from_what_is_merely_absent(monkeypatch, capsys):
    main(["doctor"])
    said = capsys.readouterr().out
    assert all(part in said for part in doctor.PARTS)
    assert "No problem found" in said
    monkeypatch.setattr(kernel, "variants", tuple)
    monkeypatch.setattr(stan, "examine", lambda: 1 / 0)
    with pytest.raises(SystemExit, match="1"):
        main(["doctor"])
    said = capsys.readouterr().out
    assert all(words in said for words in ("C++ compiler", "ZeroDivision", "sbatch", "2 problems"))


@pytest.mark.parametrize("share", [0.01, float("nan")])
def test_a_kernel_that_computes_wrongly_is_found(monkeypatch, share):
    monkeypatch.setattr(kernel, "run", wrong_by(share))
    assert "Do not train with it" in problems("Kernel")


@pytest.mark.skipif(not MAKE, reason="needs make")
@pytest.mark.parametrize(
    ("version", "expected"),
    [("2.32.1", "older than 2.37"), ("2.39.0", "undefined reference"), (None, "holds no CmdStan")],
)
def test_an_unusable_cmdstan_is_found_despite_a_kept_build(
    version, expected, monkeypatch, tmp_path
):
    monkeypatch.setenv("CMDSTAN", str(tmp_path))
    (tmp_path / "bin" / "make").symlink_to(MAKE)
    if version:
        recipe = ".DEFAULT:\n\t@echo undefined reference; exit 1\n"
        (tmp_path / "makefile").write_text(f"CMDSTAN_VERSION := {version}\n{recipe}")
        (kept := engines.executable_path(stan.PROGRAM)).parent.mkdir()
        kept.touch()
    assert expected in (found := problems("Stan"))
    assert builds.CURE in found


def test_an_engine_that_samples_wrongly_is_found(monkeypatch):
    shifted = engines.Program("doctor.stan", stan.PROGRAM.code.replace("(3,", "(4,"))
    monkeypatch.setattr(stan, "PROGRAM", shifted)
    assert "stanli gives a mean of" in problems("Stan")


@pytest.mark.parametrize(
    ("cuda", "driver", "cure"),
    [
        ("13.0", "550.54.15", "+cu126"),
        ("13.0", "470.82", "newer driver"),
        ("13.0", "580.65.06", "unload any CUDA module"),
        (None, "580.65.06", "+cu130"),
        (None, "535.1", "+cu126"),
    ],
)
def test_a_gpu_that_torch_cannot_use_gets_the_cure_for_its_driver(
    cuda, driver, cure, program, monkeypatch
):
    program("nvidia-smi", f"NVIDIA RTX A5000, {driver}")
    monkeypatch.setattr(torch.version, "cuda", cuda)
    monkeypatch.setattr(torch.backends.cuda, "is_built", lambda: bool(cuda))
    assert f"A5000 on driver {driver}" in (found := problems("GPU"))
    assert cure in found
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    assert not problems("GPU")


def test_a_silent_driver_is_a_problem_only_where_a_gpu_was_given(program, monkeypatch):
    program("nvidia-smi", "Driver/library version mismatch", status=18)
    assert not problems("GPU")
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "0")
    assert "version mismatch" in problems("GPU")


@pytest.fixture
def gpu(monkeypatch):
    """The CPU in a GPU's place. Call it with the kernel that the GPU runs."""
    on_gpu, full_size = dynamics._why_not_triton.__wrapped__, gpu_speed.index_swap

    def fastest_on(device, form):
        reason = on_gpu(device, form)
        return "torch" if reason else "triton", reason

    def index_swap(recipe="fast", **changes):
        sizes = {"batch_size": 8 if recipe == "fast" else 16, "batches": 3, "preamble_batches": 1}
        return full_size(recipe, **changes | TINY | sizes)

    monkeypatch.setattr(gpus, "why_none", str)
    monkeypatch.setattr(gpus, "are_all_reserved", lambda: False)
    monkeypatch.setattr(dynamics, "fastest_on", fastest_on)
    monkeypatch.setattr(gpu_speed, "index_swap", index_swap)
    monkeypatch.setattr(torch.cuda, "get_device_name", lambda device=0: "A5000")
    monkeypatch.setattr(torch.cuda, "reset_peak_memory_stats", lambda device: None)
    monkeypatch.setattr(torch.cuda, "max_memory_reserved", lambda device: 3e9)

    def install(run):
        monkeypatch.setattr(gpus, "reserved", lambda *asked: nullcontext(torch.device("cpu")))
        monkeypatch.setattr(gpu_kernel, "run", run)

    return install


def no_compiler(*_):
    raise RuntimeError("Failed to find C compiler")


def test_a_gpus_kernel_is_checked_and_then_timed(gpu):
    gpu(reference.run)
    found = list(doctor.examine("GPU"))
    assert [finding.status for finding in found] == ["ok"] * 4
    assert "published recipe takes" in found[-1].text
    assert "3.0 GB" in found[-1].text
    gpu(wrong_by(1))
    assert "differs from the reference" in problems("GPU")


def test_a_gpu_without_a_compiler_or_room_for_the_published_batch(gpu, monkeypatch):
    def seconds(settings, *_):
        if settings.recipe == "published":
            raise torch.OutOfMemoryError("CUDA out of memory.")
        return 0.01

    gpu(no_compiler)
    monkeypatch.setattr(steps, "seconds", seconds)
    assert "set CC" in (found := problems("GPU"))
    assert "do not fit in its memory" in found


def test_the_gpu_test_passes_nothing_that_is_wrong_untrained_or_slow(gpu, monkeypatch, capsys):
    gpu(wrong_by(1))
    monkeypatch.setattr(gpu_speed, "compiled", no_compiler)
    monkeypatch.setattr(gpu_test, "FORMS", gpu_test.FORMS[:1])
    monkeypatch.setattr(gpu_test, "NETWORKS", 1)
    monkeypatch.setattr(gpu_test, "CAPACITY", CapacitySettings(neurons=4, batches=2, batch_size=10))
    with pytest.raises(SystemExit, match="1"):
        main(["test-gpu"])
    said = capsys.readouterr().out
    verdicts = re.findall(r"^(ok|miss|FAIL) ", said, re.MULTILINE)
    assert verdicts == ["FAIL"] * 4 + ["FAIL"] + ["miss"] * 3
    assert all(part in said for part in ("A5000", "step_ms", "peak_gb", "Failed to find C"))


def test_the_gpu_commands_say_so_if_there_is_none(capsys):
    for command in (["test-gpu"], ["benchmark", "--device", "cuda"]):
        with pytest.raises(SystemExit):
            main(command)
        assert "'cuda' was asked for" in capsys.readouterr().err


def test_a_gpu_too_old_for_cuda_13_and_one_that_is_in_use(gpu, monkeypatch):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    monkeypatch.setattr(gpus, "_lock", lambda gpu: gpus.filelock.FileLock("lock"))
    monkeypatch.setattr(gpus, "fault", lambda gpu: "the GPU gives an error (no kernel image)")
    assert "+cu126" in (found := problems("GPU"))
    assert "Run misrecall doctor" not in found
    monkeypatch.setattr(gpus, "are_all_reserved", lambda: True)
    assert "training on every GPU" in list(doctor.examine("GPU"))[-1].text


@pytest.fixture
def cluster(program, tmp_path):
    """A project on a cluster. Call it with changes to the profile that `init` writes."""
    project.create(tmp_path)
    (tmp_path / "etc").mkdir()
    (tmp_path / "etc" / "slurm.conf").touch()
    for name, output in {"sbatch": "", "sinfo": CLUSTER, "scontrol": OPTIONS}.items():
        program(name, output)

    def change(changes):
        text = slurm.PROFILE.read_text()
        for old, new in changes.items():
            assert old in text
            text = text.replace(old, new)
        slurm.PROFILE.write_text(text)

    return change


ON_GPUS = {"# slurm_partition: \"'gpu": "slurm_partition: \"'gpu"}
BY_GRES = {"gpu: 1": "", "gpu_model: a5000": "", "# gres": "gres"}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (ON_GPUS, ""),
        (ON_GPUS | BY_GRES, ""),
        (ON_GPUS | {"'gpu'": "'plain'", "gpu_model: a5000": ""}, ""),
        (ON_GPUS | {"'gpu'": "'cpu,gpu'"}, ""),
        ({}, "a5000 in cpu (no GPUs)"),
        (ON_GPUS | {"gpu_model: a5000": "gpu_model: h100"}, "h100 in gpu (a5000, v100)"),
        (ON_GPUS | BY_GRES | {"gres: gpu:a5000": "gres: gpu:h100"}, "model h100"),
        (ON_GPUS | {"gpu_model: a5000": "gpu_model: a100-80gb"}, "refuses the GPU model a100-80gb"),
        (ON_GPUS | BY_GRES | {"gres: gpu:a5000": "gres: gpu:a100-80gb"}, "by constraint"),
        (ON_GPUS | {"'gpu'": "'gpus'"}, "no partition gpus"),
        ({"jobs: 200": "jobs: [200"}, "Cannot read slurm"),
    ],
)
def test_the_profile_is_held_against_the_cluster(cluster, changes, expected):
    cluster(changes)
    found = problems("Slurm")
    assert expected in found
    assert bool(found) == bool(expected)


def test_a_cluster_without_accounts_or_the_gpus_option(cluster, program):
    program("scontrol", "AccountingStorageType = (null)\nSelectType = select/linear")
    cluster(ON_GPUS)
    assert "slurm-status-command: squeue" in (found := problems("Slurm"))
    assert "Use gres" in found
    cluster(BY_GRES | {"# slurm-status": "slurm-status"})
    assert not problems("Slurm")


def test_slurm_is_not_called_without_a_config(cluster, monkeypatch, tmp_path):
    (tmp_path / "etc" / "slurm.conf").unlink()
    assert not problems("Slurm")
    monkeypatch.setenv("SLURM_CONF", str(tmp_path / "absent"))
    assert "no file" in problems("Slurm")
    assert not (tmp_path / "called").exists()


def test_a_controller_that_fails_or_hangs(cluster, program, monkeypatch, tmp_path):
    program("sinfo", "Unable to contact slurm controller", status=1)
    assert "Unable to contact" in problems("Slurm")
    sleep = shutil.which("sleep", path=os.defpath)
    (tmp_path / "bin" / "sinfo").write_text(f"#!/bin/sh\nexec {sleep} 60\n")
    monkeypatch.setattr(findings, "SECONDS_TO_ANSWER", 0.1)
    assert "sinfo gave no answer" in problems("Slurm")
