"""Jobs in processes of their own, which stop when the caller stops, however it was stopped."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import TypeVar

from misrecall.errors import MisrecallError

Job = TypeVar("Job")


def run_all(work: Callable[[Job], None], jobs: Sequence[Job], workers: int) -> None:
    """A job's error is raised once the other jobs have finished."""
    context = multiprocessing.get_context("spawn")
    # Only this process holds the lifeline, so it closes even on SIGKILL, which no handler sees.
    watched, lifeline = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, context, _watch, (watched,))
    try:
        futures = [pool.submit(work, job) for job in jobs]
        wait(futures)
        pool.shutdown()
        for future in futures:
            future.result()
    except BrokenProcessPool as error:
        raise MisrecallError(
            "A worker process died, perhaps for lack of memory. Run the same command again to "
            'resume. A script needs `if __name__ == "__main__":` around its call.'
        ) from error
    finally:
        lifeline.close()
        pool.shutdown(cancel_futures=True)
        watched.close()


def _watch(watched: Connection) -> None:
    def exit_when_closed() -> None:
        with suppress(BrokenPipeError):  # Windows raises where others return
            watched.poll(None)
        os._exit(1)

    # On Ctrl-C a worker would drop its job and take the next. The caller decides instead.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_when_closed, daemon=True).start()
