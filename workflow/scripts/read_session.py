"""Reads and bins one recording session."""

import os
from pathlib import Path

import harness

from misrecall.jobs import session_files
from misrecall.readers.recordings import read_session
from misrecall.readers.settings import ReaderSettings


def store_session(paths: list[Path], out: str, settings: ReaderSettings) -> None:
    # Problems go into the report, which names no folder on this computer.
    hidden = f"{paths[0].parent}{os.sep}"
    session_files.store(lambda: read_session(paths, settings), out, hidden)


if __name__ == "__main__":
    with harness.job() as job:
        paths = [Path(path) for path in job.params.paths]
        store_session(paths, job.output[0], ReaderSettings(**job.params.reader))
