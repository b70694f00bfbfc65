"""Runs every ring network with one seed's noise, at the orientations that the claims compare."""

from collections.abc import Mapping

import harness

from misrecall import storage
from misrecall.jobs.paper_settings.sensory_memory import SensoryMemoryStudy
from misrecall.papers.sensory_memory.ring_networks import repeated_trials


def repeat_rings(outputs: Mapping[str, str], repeat: int, study: SensoryMemoryStudy) -> None:
    for ring, out in outputs.items():
        storage.save(repeated_trials(study, ring, repeat), out)


if __name__ == "__main__":
    with harness.job() as job:
        study = SensoryMemoryStudy(**job.params.study)
        repeat_rings(dict(job.output.items()), int(job.wildcards.seed), study)
