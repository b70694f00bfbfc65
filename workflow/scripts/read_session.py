"""Reads and bins one recording session."""

import os
from pathlib import Path
from typing import Any

from misrecall.jobs import running, session_files
from misrecall.readers.recordings import read_session
from misrecall.readers.settings import ReaderSettings


def main(job: Any) -> None:
    paths, settings = [Path(path) for path in job.params.paths], ReaderSettings(**job.params.reader)
    # Problems go into the report, which names no folder on this computer.
    hidden = f"{paths[0].parent}{os.sep}"
    session_files.store(lambda: read_session(paths, settings), job.output[0], hidden)


running.run(main, globals())
