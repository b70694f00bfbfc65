"""A command's folder of results: one writer at a time, who replaces only misrecall's files."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from misrecall import storage
from misrecall.errors import InputError

LOCK = ".misrecall.lock"


@contextmanager
def claimed(out: Path, files: Iterable[str]) -> Iterator[None]:
    """Hold `out` while writing `files` there. The system frees the lock of a killed process."""
    is_new = not out.exists()
    storage.check_writable(out)
    lock = filelock.FileLock(out / LOCK, timeout=0, fallback_to_soft=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"Another misrecall command is writing to {out}, so this one did not start. "
            "Wait for it, or choose another --out."
        ) from None
    except (NotImplementedError, OSError) as error:  # some clusters' file systems have no locks
        logging.getLogger(__name__).warning(
            "Cannot lock %s (%s). Run only one command on it at a time.", out, error
        )
    try:
        storage.check_replaceable(out, files)
        yield
    finally:
        with suppress(OSError):  # a refused command leaves no empty folder
            if is_new and {own.name for own in out.iterdir()} == {LOCK}:
                (out / LOCK).unlink()
                out.rmdir()
        lock.release()


def files_of_fit(*, subjects: bool, displays: bool) -> list[str]:
    """What the fit of a mixture may write, with its page."""
    tables = ["summary", "trial_probabilities"]
    if subjects:
        tables += ["summary_by_subject", "differences"]
    if displays:
        tables += ["exchanges", "exchanges_by_subject"]
    files = ["report.html", "posterior.nc", "estimates.nc", *figure_files("predictive")]
    return files + [f"{name}.csv" for name in tables]


def figure_files(*names: str) -> list[str]:
    return [f"figures/{name}.{kind}" for name in names for kind in ("nc", "png", "pdf")]


def remove_ours(out: Path, *files: str) -> None:
    """Clear away earlier results that would pass for a part of the new ones."""
    for name in files:
        if storage.is_ours(out / name):
            (out / name).unlink()
