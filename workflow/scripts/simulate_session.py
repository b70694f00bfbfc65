"""Writes one simulated session in the raw format."""

from pathlib import Path
from typing import Any

import jobs

from misrecall.recording_settings import SimulatorSettings
from misrecall.simulator import write_session


def main(job: Any) -> None:
    settings, number = SimulatorSettings(**job.params.simulator), int(job.wildcards.number)
    write_session(Path(job.output[0]), job.wildcards.mechanism, settings, number)


jobs.run(main, globals())
