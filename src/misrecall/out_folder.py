"""A command's folder of results: one writer at a time, who replaces only misrecall's files."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from misrecall import storage
from misrecall.errors import InputError

LOCK = ".misrecall.lock"
# Every table that a fit can write, by what asks for it.
FIT_TABLES = {
    "always": ("summary", "trial_probabilities", "priors"),
    "subjects": ("summary_by_subject", "differences"),
    "displays": ("exchanges", "exchanges_by_subject"),
    "effects": ("effects", "variation", "summary_by_subject", "differences"),
    "bns": ("swap_function",),
    "compare": ("models",),
    "rank": ("ranking", "ranking_by_subject"),
    "loo": ("loo",),
}
STORED_FITS = ("posterior.nc", "estimates.nc")
DISCOVERY_TABLES = ("comparison", "held_out", "networks", "rivals", "predictions", "evidence")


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


def files_of_fit(**asked: bool) -> list[str]:
    """What a fit may write, with its page. The arguments are keys of `FIT_TABLES`."""
    tables = table_files("always", *(key for key, wanted in asked.items() if wanted))
    return ["report.html", *STORED_FITS, *figure_files("predictive"), *tables]


def table_files(*keys: str) -> list[str]:
    return list(dict.fromkeys(f"{name}.csv" for key in keys for name in FIT_TABLES[key]))


def check_not_results(out: Path, tables: Iterable[Path], files: Iterable[str] = ()) -> None:
    """Refuse to read a table that these `files`, or else `fit` or `discover`, could replace."""
    if out.exists() and not out.is_dir():
        raise InputError(f"--out {out} is a file. Name a folder, which is made if it is new.")
    files = files or [*table_files(*FIT_TABLES), *(f"{name}.csv" for name in DISCOVERY_TABLES)]
    written = [(out / name).resolve() for name in files]
    for table in tables:
        if table.resolve() in written:
            raise InputError(f"The results would overwrite {table}. Choose another --out.")


def figure_files(*names: str) -> list[str]:
    return [f"figures/{name}.{kind}" for name in names for kind in ("nc", "png", "pdf")]


def remove_ours(out: Path, *files: str) -> None:
    """Clear away earlier results that would pass for a part of the new ones."""
    for name in files:
        if storage.is_ours(out / name):
            (out / name).unlink()
