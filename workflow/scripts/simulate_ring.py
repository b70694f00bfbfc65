"""Runs one of the ring networks with noise."""

from typing import Any

import jobs

from misrecall import storage
from misrecall.companion_settings import SensoryMemoryStudy
from misrecall.studies.ring_networks import trials


def main(job: Any) -> None:
    storage.save(trials(SensoryMemoryStudy(**job.params.study), job.wildcards.ring), job.output[0])


jobs.run(main, globals())
