"""Puts the verdicts on a paper's main claims into one sentence.

Each paper's `finding.py` gives the report these names:

PAPER           what the `paper` column of `claims.csv` calls it
CITATION        its heading
MAIN_FIGURES    its figure is the first of these that has been drawn
PUBLISHED       one sentence on what it found
HEADLINES       a `Wording` for each of its main claims, by the claim's text
USES_SEEDS      whether its results rest on the setting `seeds`
"""

from collections.abc import Mapping
from dataclasses import dataclass

from misrecall.papers.verdicts import (
    DEPENDS,
    INCONCLUSIVE,
    NEEDS_DATA,
    NO_VERDICT,
    REPRODUCED,
    VARIES,
)

NOT_REPRODUCED = "not reproduced"
# For the verdicts that settle nothing. The gap takes "whether ...".
UNSETTLED = {
    VARIES: "it varies from seed to seed {}",
    DEPENDS: "it depends on the seed or the way of training {}",
    INCONCLUSIVE: "our test cannot tell {}",
    NEEDS_DATA: "we lack the data to test {}",
    NO_VERDICT: "we have no verdict on {}",
}


@dataclass(frozen=True)
class Wording:
    """A claim in plain words. Each clause must stand alone, since their order varies."""

    holds: str
    fails: str


def our_finding(headlines: Mapping[str, Wording], verdicts: Mapping[str, str], smoke: bool) -> str:
    """One sentence on every headline that has a row. `verdicts` are by the claim's text."""
    if smoke:
        return "A smoke run only tests the plumbing, so we have no finding."
    by_verdict: dict[str, list[Wording]] = {}
    for claim, wording in headlines.items():
        if claim in verdicts:
            by_verdict.setdefault(verdicts[claim], []).append(wording)

    held = ", and that ".join(wording.holds for wording in by_verdict.pop(REPRODUCED, []))
    failed = ", and that ".join(wording.fails for wording in by_verdict.pop(NOT_REPRODUCED, []))
    clauses = []
    if held or failed:
        clauses.append(
            "we find that " + ", but that ".join(some for some in (held, failed) if some)
        )
    for verdict, wordings in by_verdict.items():
        whether = ", or ".join(f"whether {wording.holds}" for wording in wordings)
        if verdict in UNSETTLED:
            clauses.append(UNSETTLED[verdict].format(whether))
        else:
            clauses.append(f"our verdict is “{verdict}” on {whether}")
    sentence = "; ".join(clauses) or "we give our measurements below, without a verdict"
    return f"{sentence[0].upper()}{sentence[1:]}."
