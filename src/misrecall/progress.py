"""Progress of long work: a bar in a terminal, and a line now and then in a log."""

import logging
import multiprocessing
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress, TextColumn

from misrecall.console import printable

SECONDS_BETWEEN_LINES = 20


@contextmanager
def counter(title: str, total: int) -> Iterator[Callable[[str], None]]:
    """Yield a function to call after each of `total` items, with a short status."""
    # Several processes cannot share a bar.
    if total and sys.stderr.isatty() and multiprocessing.parent_process() is None:
        # Titles and statuses hold users' labels, which must not be taken for markup.
        columns = (
            TextColumn("{task.description}", markup=False),
            *Progress.get_default_columns()[1:],
            TextColumn("{task.fields[status]}", markup=False),
        )
        with Progress(*columns, console=Console(stderr=True), refresh_per_second=2) as bar:
            task = bar.add_task(printable(title), total=total, status="")
            yield lambda status: bar.update(task, advance=1, status=printable(status))
        return

    done, started = 0, time.monotonic()
    reported = started

    def advance(status: str) -> None:
        nonlocal done, reported
        done, now = done + 1, time.monotonic()
        if done == total or now - reported > SECONDS_BETWEEN_LINES:
            reported, left = now, (now - started) * (total - done) / done
            logging.getLogger(__name__).info(
                "%s: %d of %d, %s, %.0f s left", title, done, total, status, left
            )

    yield advance
