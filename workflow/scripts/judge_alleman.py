"""Judges the claims on the mechanism of swaps."""

from typing import Any

from misrecall import storage
from misrecall.jobs import running, runs
from misrecall.papers.alleman import claims as alleman
from misrecall.papers.verdicts import claims_table
from misrecall.readers.posteriors import read_posteriors


def main(job: Any) -> None:
    found, retro, pro, pooled = (
        storage.load(job.input[name][0]) for name in ("mechanisms", "retro", "pro", "pooled")
    )
    missed = {(name, f"seed{seed}") for name, seed in runs.missed(job.input.target)}
    claims = [
        *alleman.neural_claims(found),
        *alleman.recovery_claims(found),
        *alleman.network_claims(retro, pro, missed),
    ]
    authors = next(map(read_posteriors, job.input.authors), None)
    exact = alleman.behaviour_claims(authors) + alleman.alignment_claim(pooled)
    storage.save_table(claims_table(claims, not job.params.unconverged, exact), job.output[0])


running.run(main, globals())
