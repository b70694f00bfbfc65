"""Writes one simulated session in the raw format."""

from pathlib import Path

import harness

from misrecall.jobs.paper_settings.alleman import Mechanism, SimulatorSettings
from misrecall.papers.alleman.simulator import write_session


def simulate_session(
    out: str, mechanism: Mechanism, number: int, settings: SimulatorSettings
) -> None:
    write_session(Path(out), mechanism, settings, number)


if __name__ == "__main__":
    with harness.job() as job:
        simulate_session(
            job.output[0],
            job.wildcards.mechanism,
            int(job.wildcards.number),
            SimulatorSettings(**job.params.simulator),
        )
