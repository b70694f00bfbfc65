"""Whether the installed CmdStan is usable, and the executables that it builds."""

import hashlib
import logging
import os
import re
import shutil
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import cmdstanpy
import filelock

from misrecall import storage

log = logging.getLogger(__name__)

OLDEST = (2, 37)  # cmdstanpy 2 needs it, but checks only after compiling
CURE = (
    "To get a working CmdStan, run `micromamba create -y -p DIR -c conda-forge cmdstan=2.39.0 "
    "cxx-compiler`, and put `micromamba run -p DIR` before your command."
)

# Why a CmdStan, by folder and version, could not compile. Finding that out takes a minute.
_failures: dict[tuple[str, str], str] = {}


def installed() -> tuple[str, str]:
    """CmdStan's folder and version, which is empty if unknown. A `ValueError` if there is none."""
    folder = cmdstanpy.cmdstan_path()
    # cmdstanpy's own reader drops the patch number.
    makefile = Path(folder, "makefile").read_text(encoding="utf-8", errors="replace")
    found = re.search(r"^CMDSTAN_VERSION\s*:=\s*(\d+\.\d+\S*)", makefile, re.MULTILINE)
    return folder, found[1] if found else ""


def problem() -> str | None:
    """Why the installed CmdStan is unusable, as far as is known without compiling."""
    folder, version = installed()
    if version and tuple(map(int, re.findall(r"\d+", version))) < OLDEST:
        return f"CmdStan in {folder} is version {version}, older than {OLDEST[0]}.{OLDEST[1]}"
    return _failures.get((folder, version))


def path(name: str, code: str) -> Path:
    """Where a program's build is kept. The package's own folder may be read-only."""
    # The version counts because conda upgrades CmdStan within one folder.
    key = hashlib.sha256("\n".join([code, *installed()]).encode()).hexdigest()
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    suffix = ".exe" if sys.platform == "win32" else ""
    return cache / "misrecall" / f"{Path(name).stem}-{key[:16]}{suffix}"


def build(name: str, code: str) -> None:
    """Compile a program unless its build is kept. If CmdStan fails, `problem` then says why."""
    logging.getLogger("cmdstanpy").setLevel(logging.ERROR)  # we report the diagnostics ourselves
    executable = path(name, code)
    if executable.exists():
        return
    with ExitStack() as stack:
        # Jobs that start together compile once. Where nothing can be locked, each compiles.
        with suppress(OSError, NotImplementedError):
            stack.enter_context(filelock.FileLock(f"{executable}.lock", fallback_to_soft=False))
        if not executable.exists():
            _compile(name, code, executable)


def _compile(name: str, code: str, executable: Path) -> None:
    log.info("Compiling %s, which is needed once.", name)
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, name)
        source.write_text(code, encoding="utf-8")
        try:
            built = cmdstanpy.compile_stan_file(source)
        except (RuntimeError, ValueError) as error:
            if re.search(r"(Syntax|Semantic) error in", str(error)):
                raise  # the program is at fault, and CmdStan may well build others
            folder, version = installed()
            _failures[folder, version] = (
                f"CmdStan in {folder} could not compile {name} ({_cause(str(error))})"
            )
            return
        with storage.atomic(executable) as partial:
            shutil.copy(built, partial)


def _cause(output: str) -> str:
    """The line of make's long output that most likely names the cause."""
    lines = [line.strip() for line in output.splitlines() if line.strip()] or ["no message"]
    telling = re.compile(r"error:|undefined reference|not found|No such file|denied|\*\*\*")
    line = next(filter(telling.search, lines), lines[-1])
    return line if len(line) <= 300 else f"{line[:100]} ... {line[-200:]}"
