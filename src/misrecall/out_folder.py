"""A command's folder of results: one writer at a time, who replaces only misrecall's files."""

import logging
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from misrecall import storage
from misrecall.errors import InputError

LOCK = ".misrecall.lock"
# New results are written to the first, which becomes the second once they are whole.
STAGED, READY, OUTDATED = ".misrecall.staged", ".misrecall.ready", ".outdated"
SUBJECT_TABLES = ("summary_by_subject", "variation", "differences", "differences_by_subject")
# Every table that a fit can write, by what asks for it.
FIT_TABLES = {
    "always": ("summary", "trial_probabilities", "priors"),
    "subjects": SUBJECT_TABLES,
    "displays": ("exchanges", "exchanges_by_subject"),
    "effects": ("effects", "effects_by_subject", *SUBJECT_TABLES),
    "stimulus_bias": ("bias", "precision"),
    "serial": ("serial",),
    "bns": ("swap_function", "effects", "effects_by_subject"),
    "compare": ("models",),
    "rank": ("ranking", "ranking_by_subject"),
    "loo": ("loo",),
}
FIT_FIGURES = ("predictive", "estimates", "effects", "ranking", "curves")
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
        _tidy(out)
        storage.check_replaceable(out, files := list(files))
        for name in files:
            storage.remove_partials(out / name)
        yield
    finally:
        if sys.platform == "win32":
            lock.release()  # an open file cannot be removed there
        with suppress(OSError):  # a refused command leaves no empty folder
            if is_new and {path.name for path in out.iterdir()} <= {LOCK}:
                (out / LOCK).unlink(missing_ok=True)
                out.rmdir()
        lock.release()


@contextmanager
def replacing(out: Path, outdated: Iterable[str]) -> Iterator[Path]:
    """In a claimed folder: yield a place for new results, which then replace the `outdated` ones.

    All the old files go before any new one comes, so the two never stand together. If that is cut
    short, the next command to claim the folder finishes it.
    """
    staged = out / STAGED
    try:
        _tidy(out)
        staged.mkdir(parents=True)
        yield staged
        ours = [name for name in outdated if storage.is_ours(out / name)]
        (staged / OUTDATED).write_text("\n".join(ours), encoding="utf-8")
        staged.rename(out / READY)
    finally:
        _tidy(out)


def _tidy(out: Path) -> None:
    """Put whole new results in place, and clear away what a killed command was still writing."""
    ready = out / READY
    if (ready / OUTDATED).exists():
        for name in (ready / OUTDATED).read_text(encoding="utf-8").splitlines():
            (out / name).unlink(missing_ok=True)
        (ready / OUTDATED).unlink()
    for path in sorted(filter(Path.is_file, ready.rglob("*"))):
        (out / path.relative_to(ready)).parent.mkdir(exist_ok=True)
        path.replace(out / path.relative_to(ready))
    for folder in (ready, out / STAGED):
        shutil.rmtree(folder, ignore_errors=True)


def files_of_fit(**asked: bool) -> list[str]:
    """What a fit may write, with its page. The arguments are keys of `FIT_TABLES`."""
    tables = table_files("always", *(key for key, wanted in asked.items() if wanted))
    return ["report.html", *STORED_FITS, *figure_files(*FIT_FIGURES), *tables]


def table_files(*keys: str) -> list[str]:
    return list(dict.fromkeys(f"{name}.csv" for key in keys for name in FIT_TABLES[key]))


def check_not_results(out: Path, tables: Iterable[Path], files: Iterable[str] = ()) -> None:
    """Refuse to read a table that these `files`, or else `fit` or `discover`, could replace."""
    if out.exists() and not out.is_dir():
        raise InputError(f"--out {out} is a file. Name a folder, which is made if it is new.")
    # A lab may well call its own table bias.csv or serial.csv. `claimed` guards those when asked.
    usual = table_files(*FIT_TABLES.keys() - {"stimulus_bias", "serial"})
    files = files or [*usual, *(f"{name}.csv" for name in DISCOVERY_TABLES)]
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
