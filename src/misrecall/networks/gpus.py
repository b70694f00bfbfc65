"""Gives each training a GPU to itself, or says why it cannot have one."""

import gc
import logging
import math
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock
import torch

from misrecall.errors import InputError, MisrecallError

log = logging.getLogger(__name__)

JOB_VARIABLES = ("SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID")
SECONDS_BETWEEN_TRIES = 1.0
FULL = "the GPU has no free memory"
ASK_DOCTOR = " Run misrecall doctor there for the cure."
NONE_VISIBLE = ("", "-1", "NoDevFiles")
ON_CPU = (
    "To train on the CPU, set device: cpu in the workflow (on Slurm, add --profile slurm/cpu), "
    "or give misrecall discover or imitate --device cpu."
)
# Several minutes of a core. A GPU takes seconds to start, and trainings queue for it.
TRIALS_THAT_PAY = 4_000_000


@contextmanager
def reserved(wanted: str = "auto", trials: float = math.inf) -> Iterator[torch.device]:
    """Yield where to train, for `auto`, `cpu` or `cuda`. Waits while all GPUs are reserved.

    `trials` is how many the training will run, for each core that it could have instead.
    """
    check_wanted(wanted)
    pays = trials >= TRIALS_THAT_PAY or (was_given() and job())
    taken = _take(wanted) if wanted == "cuda" or (wanted == "auto" and pays) else None
    if taken is None:
        yield torch.device("cpu")
        return
    gpu, lock = taken
    try:
        # A graph cannot be recorded on the default stream.
        with torch.cuda.device(gpu), torch.cuda.stream(torch.cuda.Stream()):
            yield gpu
    except RuntimeError as error:
        if not is_out_of_memory(error):
            raise
        raise MisrecallError(
            f"The GPU ran out of memory ({first_line(error)}). Any checkpoint is kept. To go on "
            "from it, stop what else uses the GPU (see nvidia-smi) or take a larger one, and run "
            "the same command again. A smaller batch_size or fewer neurons need less, but start "
            "the training again."
        ) from error
    finally:
        gc.collect()
        try:
            torch.cuda.empty_cache()  # this process may live on, while another takes the GPU
        except RuntimeError as error:  # after a fault on the GPU, which is the error to show
            log.debug("Cannot free the GPU's memory: %s", error)
        lock.release()


def check_wanted(wanted: str) -> None:
    """Fail before long work if the device cannot be had at its end."""
    if wanted not in ("auto", "cpu", "cuda"):
        raise InputError(f"Unknown device {wanted!r}. Use auto, cpu or cuda.")
    if wanted == "cuda" and (problem := why_none()):
        _accept_cpu(wanted, problem, is_seen=False)


def job() -> str:
    """The scheduler's name for the job that this process belongs to, if any."""
    return next((os.environ[name] for name in JOB_VARIABLES if name in os.environ), "")


def was_given() -> bool:
    """Schedulers name the GPUs that they hand out in this variable, and so do some shells."""
    return os.environ.get("CUDA_VISIBLE_DEVICES", "") not in NONE_VISIBLE


def is_hidden() -> bool:
    return os.environ.get("CUDA_VISIBLE_DEVICES") in NONE_VISIBLE


def are_all_reserved() -> bool:
    """Whether other misrecall trainings hold every GPU that torch sees."""
    for index in range(torch.cuda.device_count()):
        if lock := _lock(torch.device("cuda", index)):
            lock.release()
            return False
    return True


def why_none() -> str:
    """Why torch sees no GPU, or nothing if it sees one."""
    # With the usual 8 queues, only 8 trainings would overlap. CUDA reads this when it starts.
    os.environ.setdefault("CUDA_DEVICE_MAX_CONNECTIONS", "32")
    if not torch.backends.cuda.is_built():
        return f"torch {torch.__version__} was built without CUDA"
    return "" if torch.cuda.is_available() else "torch finds no GPU"


def fault(gpu: torch.device) -> str:
    """Why a GPU cannot compute, or nothing if it can."""
    try:
        torch.ones(1, device=gpu).sum().item()
    except RuntimeError as error:
        return FULL if is_out_of_memory(error) else f"the GPU gives an error ({first_line(error)})"
    return ""


def is_out_of_memory(error: Exception) -> bool:
    """torch, the driver and cuBLAS each have their own words for it."""
    return "out of memory" in str(error).lower() or "ALLOC_FAILED" in str(error)


def first_line(error: BaseException) -> str:
    return str(error).strip().partition("\n")[0].partition(". ")[0] or type(error).__name__


def _take(wanted: str) -> tuple[torch.device, filelock.BaseFileLock] | None:
    """The first working GPU that is free, and its lock. Nothing if the CPU is to serve."""
    if problem := why_none():
        _accept_cpu(wanted, problem, is_seen=False)
        return None
    working = [torch.device("cuda", index) for index in range(torch.cuda.device_count())]
    problems, has_waited = [], False
    while working:
        for gpu in list(working):
            # The lock comes first, since merely trying a GPU takes some of its memory.
            if (lock := _lock(gpu)) is None:
                continue
            if not (problem := fault(gpu)):
                log.info("Training on GPU %d.", gpu.index)
                return gpu, lock
            lock.release()
            working.remove(gpu)
            problems.append(problem)
        if working:
            if not has_waited:
                log.info("Waiting for a GPU: other misrecall trainings hold all that work.")
            has_waited = True
            time.sleep(SECONDS_BETWEEN_TRIES)
    if FULL in problems:
        raise InputError(
            f"The GPU has no free memory. Wait for what is using it (see nvidia-smi). {ON_CPU}"
        )
    _accept_cpu(wanted, problem, is_seen=True)
    return None


def _lock(gpu: torch.device) -> filelock.BaseFileLock | None:
    """Nothing if another training holds the GPU. The system frees the lock of a killed process."""
    # A GPU's index depends on CUDA_VISIBLE_DEVICES, and its UUID does not. A scheduler may give
    # slices of one GPU to several jobs, which must not wait for each other.
    try:
        identity = torch.cuda.get_device_properties(gpu).uuid
    except RuntimeError:  # `fault` will say why
        identity = str(gpu.index)
    user = "" if sys.platform == "win32" else os.getuid()  # there the folder is the user's own
    name = f"misrecall-{user}-job{job()}-gpu{identity}.lock"
    lock = filelock.FileLock(Path(tempfile.gettempdir(), name), timeout=0, fallback_to_soft=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        return None
    except (NotImplementedError, OSError) as error:
        log.warning("Cannot lock the GPU (%s). Run only one training on it at a time.", error)
    return lock


def _accept_cpu(wanted: str, problem: str, *, is_seen: bool) -> None:
    """Raise, or warn, if there was reason to expect a GPU."""
    cure = f"{ASK_DOCTOR} {ON_CPU}"
    if wanted == "cuda":
        raise InputError(f"The device 'cuda' was asked for, but {problem}.{cure}")
    if was_given() and job():  # on one core it would hold the GPU until its time limit
        raise InputError(f"This job was given a GPU and cannot use it: {problem}.{cure}")
    has_driver = shutil.which("nvidia-smi") and not is_hidden() and not job()
    if is_seen or was_given() or has_driver:
        log.warning(
            "There seems to be a GPU here, but %s. Training takes the CPU instead. Run misrecall "
            "doctor for the cure. To stop the workflow in this case, set device: cuda.",
            problem,
        )
