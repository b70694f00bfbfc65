"""Runs one of the ring networks with noise."""

from typing import Any

from misrecall import storage
from misrecall.jobs import running
from misrecall.papers.sensory_memory.ring_networks import trials
from misrecall.papers.sensory_memory.settings import SensoryMemoryStudy


def main(job: Any) -> None:
    storage.save(trials(SensoryMemoryStudy(**job.params.study), job.wildcards.ring), job.output[0])


running.run(main, globals())
