"""Radmard et al.'s claims on the monkeys' planes, which are judged on another paper's data."""

from dataclasses import replace

import pandas as pd

from misrecall.analysis.geometry_summary import APART, HOLDS, MOMENTS, RISES, holds, rises
from misrecall.papers.controls import Case, ClaimTest, Outcome, outcome
from misrecall.papers.verdicts import NEEDS_DATA, Claim

RADMARD = "Radmard et al. 2025"


def _aligns(course: list[float]) -> Outcome:
    """`course` is the alignment at each of `MOMENTS`."""
    run = pd.DataFrame([course], columns=MOMENTS)
    measured = " → ".join(f"{value:.2f}" for value in course)
    return outcome(measured, *(rises(run) & holds(run))[run.notna().all(axis=1)])


MONKEYS_APART = ClaimTest(
    "In monkeys, the two colour planes are apart before the cue",
    "4B",
    "near perpendicular",
    f"alignment under {APART}",
    lambda alignment: outcome(f"{alignment:.6f}", alignment < APART),
    [Case("parallel planes", lambda: 1.0)],
    Case("perpendicular planes", lambda: 0.0),
)
MONKEYS_ALIGN = ClaimTest(
    "In monkeys, the planes align during the cue and stay aligned",
    "4B, C",
    "a sharp, sustained increase",
    f"alignment {RISES}; {HOLDS}",
    _aligns,
    [
        Case("planes that are always parallel", lambda: [1.0, 1.0, 1.0]),
        Case("planes that part again", lambda: [0.1, 0.9, 0.3]),
    ],
    Case("the paper's pattern", lambda: [0.1, 0.9, 0.9]),
)


def on_monkeys(test: ClaimTest, data: object, note: str) -> Claim:
    """The row for recorded `data`, or for want of them if they are None."""
    ours = Outcome("", NEEDS_DATA) if data is None else test.judge(data)
    return replace(test.row(replace(ours, note=note), RADMARD, "recorded"), exact=True)
