"""Messages for the person running a command or a workflow job."""

import io
import logging
import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from misrecall.errors import NO_TORCH, MisrecallError


def printable(text: str) -> str:
    """Users' text with its control characters spelled out, so that a terminal obeys none."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def quoted(word: str) -> str:
    """A word of a command for the user to copy. Windows' cmd knows no single quotes."""
    if sys.platform != "win32":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w+=:./\\-]+", word) else '"{}"'.format(word.replace('"', '""'))


def escape_unencodable() -> None:
    """Have a console that lacks a character, such as κ, print its code instead of failing."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # stderr does so by itself
        sys.stdout.reconfigure(errors="backslashreplace")


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        level = f"{record.levelname}: " if record.levelno >= logging.WARNING else ""
        return level + printable(super().format(record))


@contextmanager
def shown(log_file: Path | str | None = None, prefix: str = "") -> Iterator[None]:
    """Show the library's messages."""
    logger = logging.getLogger("misrecall")
    handlers: list[logging.Handler] = [logging.StreamHandler(sys.stderr)]
    if log_file is not None:
        handlers.append(logging.FileHandler(log_file, mode="w", encoding="utf-8"))
    for handler in handlers:
        handler.setFormatter(_Formatter("%(prefix)s%(message)s", defaults={"prefix": prefix}))
        logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        for handler in handlers:
            logger.removeHandler(handler)
            with suppress(OSError):  # a full disk takes no log either
                handler.close()


@contextmanager
def messages(log_file: Path | str | None = None, prefix: str = "") -> Iterator[None]:
    """As `shown`, and end with one line if the library fails in a way that it foresaw."""
    with shown(log_file, prefix):
        try:
            yield
        except MisrecallError as error:
            logging.getLogger("misrecall").error("%s", error)
            raise SystemExit(1) from None
        except ModuleNotFoundError as error:
            if error.name != "torch":
                raise
            logging.getLogger("misrecall").error("%s", NO_TORCH)
            raise SystemExit(1) from None


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather the library's warnings as they are shown, so that a report can repeat them."""
    found: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            found.append(record.getMessage())
            if unheard and logging.lastResort:  # Python prints only what no handler takes
                logging.lastResort.handle(record)

    logger, collector = logging.getLogger("misrecall"), Collector(logging.WARNING)
    unheard = not logger.hasHandlers()
    logger.addHandler(collector)
    try:
        yield found
    finally:
        logger.removeHandler(collector)
