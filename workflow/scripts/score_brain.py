"""Scores the networks of one public recording against it."""

from pathlib import Path

import harness

from misrecall import scoring, storage
from misrecall.jobs.paper_settings.brains import MONKEYS
from misrecall.papers.brains import measures, networks
from misrecall.scoring import stored
from misrecall.scoring.recordings import read_recording


def score_brain(folder: Path, weights: list[Path], simulations: int) -> None:
    """`folder` has the recording's name, and holds what `read_brain` wrote."""
    sessions, entries = read_recording(folder / "trials"), stored.entries(weights, networks.task_of)
    found = scoring.score(entries, sessions, folder.name, simulations)
    if folder.name == MONKEYS:
        mirrored = [measures.mirrored(session) for session in sessions]
        found += scoring.score(entries, mirrored, f"{MONKEYS}_mirrored", simulations)
    found.save(folder)
    measure = measures.error_timing if folder.name == MONKEYS else measures.overlaps
    attrs = storage.load(folder / "behaviour.nc").attrs | {"networks_source": "simulated"}
    storage.save(
        measure(sessions, entries).drop_attrs().assign_attrs(attrs), folder / "measures.nc"
    )


if __name__ == "__main__":
    with harness.job() as job:
        weights = list(map(Path, job.input.weights))
        score_brain(Path(job.input.sessions).parent, weights, job.params.simulations)
