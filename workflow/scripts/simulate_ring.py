"""Runs one of the ring networks with noise."""

import harness

from misrecall import storage
from misrecall.jobs.paper_settings.sensory_memory import SensoryMemoryStudy
from misrecall.papers.sensory_memory.ring_networks import trials


def simulate_ring(out: str, ring: str, study: SensoryMemoryStudy) -> None:
    storage.save(trials(study, ring), out)


if __name__ == "__main__":
    with harness.job() as job:
        simulate_ring(job.output[0], job.wildcards.ring, SensoryMemoryStudy(**job.params.study))
