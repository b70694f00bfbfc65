"""One row of the claims table."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace

import pandas as pd

REPRODUCED, NEEDS_DATA = "reproduced", "needs data"
VARIES, DEPENDS, INCONCLUSIVE = "varies by seed", "depends on recipe", "inconclusive"
NO_VERDICT = ""


@dataclass(frozen=True)
class Claim:
    """The fields are the columns of `claims.csv`, but for `exact` and `seeds_passed`."""

    paper: str
    claim: str
    published: str
    measured: str
    verdict: str
    test: str
    source: str  # recorded or simulated
    note: str = ""
    exact: bool = False  # it rests on no training or sampling, so any preset can judge it
    figure: str = ""  # the paper's
    control: str = ""  # what the same test measures on each control
    seeds_passed: str = ""  # as "4 of 6", for a figure to show


def verdict(passed: Sequence[bool]) -> str:
    """From the outcome on each seed that could be judged."""
    if not passed:
        return NO_VERDICT
    if all(passed):
        return REPRODUCED
    return VARIES if any(passed) else "not reproduced"


def over_recipes(verdicts: Iterable[str]) -> str:
    """The verdict that all recipes with one agree on, if they do."""
    given = set(verdicts) - {NO_VERDICT}
    if len(given) > 1:
        return DEPENDS
    return given.pop() if given else NO_VERDICT


def claims_table(claims: Sequence[Claim], converged: bool) -> pd.DataFrame:
    """One row a claim. Those that rest on training or sampling get no verdict if it fell short."""
    rows = []
    for claim in claims:
        if not (converged or claim.exact or claim.verdict == NEEDS_DATA):
            note = "Unconverged: the smoke preset only tests the plumbing."
            claim = replace(claim, verdict=NO_VERDICT, note=note)
        rows.append(asdict(claim))
    return pd.DataFrame(rows).drop(columns=["exact", "seeds_passed"], errors="ignore")
