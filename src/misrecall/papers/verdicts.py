"""One row of the claims table."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd

REPRODUCED, NEEDS_DATA = "reproduced", "needs data"
NO_VERDICT = ""


@dataclass(frozen=True)
class Claim:
    """The fields are the columns of `claims.csv`, but for `exact`."""

    paper: str
    claim: str
    published: str
    measured: str
    verdict: str
    test: str
    source: str  # recorded or simulated
    note: str = ""
    exact: bool = False  # it rests on no training or sampling, so any preset can judge it


def verdict(passed: Sequence[bool]) -> str:
    """From the outcome on each network that could be judged. A seed is part of a recipe."""
    if not passed:
        return NO_VERDICT
    if all(passed):
        return REPRODUCED
    return "depends on recipe" if any(passed) else "not reproduced"


def claims_table(claims: Sequence[Claim], converged: bool) -> pd.DataFrame:
    """One row a claim. Those that rest on training or sampling get no verdict if it fell short."""
    rows = []
    for claim in claims:
        if not (converged or claim.exact or claim.verdict == NEEDS_DATA):
            note = "Unconverged: the smoke preset only tests the plumbing."
            claim = replace(claim, verdict=NO_VERDICT, note=note)
        rows.append(asdict(claim))
    return pd.DataFrame(rows).drop(columns="exact", errors="ignore")


def judged(
    paper: str,
    claim: str,
    published: str,
    measured: str,
    passed: Any,
    test: str,
    source: str = "simulated",
    note: str = "",
) -> Claim:
    """A claim with one outcome. If `passed` is None, it could not be judged."""
    outcome = verdict([] if passed is None else [bool(passed)])
    return Claim(paper, claim, published, measured, outcome, test, source, note)


def without_data(paper: str, claim: str, published: str, test: str) -> Claim:
    return Claim(paper, claim, published, "", NEEDS_DATA, test, "recorded")
