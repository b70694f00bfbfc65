"""Writes one simulated session in the raw format."""

from pathlib import Path
from typing import Any

from misrecall.jobs import running
from misrecall.papers.alleman.settings import SimulatorSettings
from misrecall.papers.alleman.simulator import write_session


def main(job: Any) -> None:
    settings, number = SimulatorSettings(**job.params.simulator), int(job.wildcards.number)
    write_session(Path(job.output[0]), job.wildcards.mechanism, settings, number)


running.run(main, globals())
