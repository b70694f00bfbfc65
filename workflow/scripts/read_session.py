"""Reads and bins one recording session."""

import os
from pathlib import Path
from typing import Any

import jobs
import sessions

from misrecall.readers.recordings import read_session
from misrecall.recording_settings import ReaderSettings


def main(job: Any) -> None:
    paths, settings = [Path(path) for path in job.params.paths], ReaderSettings(**job.params.reader)
    # Problems go into the report, which names no folder on this computer.
    hidden = f"{paths[0].parent}{os.sep}"
    sessions.store(lambda: read_session(paths, settings), job.output[0], hidden)


jobs.run(main, globals())
