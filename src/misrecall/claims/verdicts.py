"""One row of the claims table."""

from collections.abc import Sequence
from dataclasses import dataclass

NEEDS_DATA = "needs data"
NO_VERDICT = ""


@dataclass(frozen=True)
class Claim:
    """The fields are the columns of `claims.csv`."""

    paper: str
    claim: str
    published: str
    measured: str
    verdict: str
    test: str
    source: str  # recorded or simulated
    note: str = ""


def verdict(passed: Sequence[bool]) -> str:
    """From the outcome on each network that could be judged. A seed is part of a recipe."""
    if not passed:
        return NO_VERDICT
    if all(passed):
        return "reproduced"
    return "depends on recipe" if any(passed) else "not reproduced"
