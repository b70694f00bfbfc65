"""A claim's test, with the cases that show that it can fail and that it can pass.

A claims file lists its tests in `TESTS`, and `tests/papers/test_controls.py` runs every case.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from misrecall.papers.verdicts import (
    INCONCLUSIVE,
    NEEDS_DATA,
    NO_VERDICT,
    REPRODUCED,
    Claim,
    verdict,
)


@dataclass(frozen=True)
class Outcome:
    measured: str
    verdict: str
    note: str = ""
    seeds_passed: str = ""


@dataclass(frozen=True)
class Case:
    """Constructed data whose truth is known, in the form that a test's `judge` takes."""

    name: str
    make: Callable[[], Any]
    slow: bool = False  # it trains or samples


@dataclass(frozen=True)
class ClaimTest:
    """No control may be `reproduced`, and the `passing` case must be."""

    claim: str
    figure: str  # the paper's
    published: str
    test: str  # what `judge` does, in words
    judge: Callable[[Any], Outcome]
    controls: Sequence[Case]
    passing: Case

    def on(self, data: Any, paper: str, source: str = "simulated") -> Claim:
        """The row for `data`. The controls run only if there is a verdict to set them beside."""
        return self.row(self.judge(data), paper, source)

    def row(self, ours: Outcome, paper: str, source: str) -> Claim:
        result, note, shown = ours.verdict, ours.note, []
        for case in self.controls:
            if ours.verdict in (NEEDS_DATA, NO_VERDICT):
                shown.append(case.name)
                continue
            control = self.judge(case.make())
            shown.append(f"{case.name}: {control.measured.replace('; ', ' | ')}")
            if control.verdict == ours.verdict == REPRODUCED:
                result, note = INCONCLUSIVE, f"{note} A control passes too: {case.name}.".strip()
        return Claim(
            paper=paper,
            claim=self.claim,
            published=self.published,
            measured=ours.measured,
            verdict=result,
            test=self.test,
            source=source,
            note=note,
            figure=self.figure,
            control="; ".join(shown),
            seeds_passed=ours.seeds_passed,
        )


def outcome(measured: str, *passed: Any, note: str = "") -> Outcome:
    """From whether each seed passed, or from one result that no seed affects."""
    return Outcome(measured, verdict([bool(case) for case in passed]), note)
