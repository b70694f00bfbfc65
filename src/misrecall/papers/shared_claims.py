"""A claim of one paper that is judged on another paper's data."""

from misrecall.analysis.geometry_summary import HOLDS, RISES
from misrecall.papers.verdicts import NEEDS_DATA, Claim

RADMARD = "Radmard et al. 2025"
MONKEYS_ALIGN = Claim(
    RADMARD,
    "In monkeys, the planes align during the cue and stay aligned",
    "a sharp, sustained increase",
    measured="",
    verdict=NEEDS_DATA,
    test=f"alignment {RISES}; {HOLDS}",
    source="recorded",
    note="Needs recordings, and the target alleman.",
    exact=True,
)
