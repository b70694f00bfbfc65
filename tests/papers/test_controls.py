"""Every claim's test fails its controls, and passes a constructed case. -s shows the values."""

from importlib import import_module

import pytest

from misrecall.jobs import catalogue
from misrecall.papers.controls import Case, ClaimTest, Outcome, outcome

# `across` and `brains` give no verdicts.
TESTS = {
    target: import_module(catalogue.claims(target).module).TESTS
    for target in catalogue.TARGETS
    if target not in ("across", "brains")
}


def cases():
    seen = set()  # some targets share their tests
    for target, tests in TESTS.items():
        for test in (test for test in tests if test.claim not in seen):
            seen.add(test.claim)
            for case in [*test.controls, test.passing]:
                marks = [pytest.mark.slow] if case.slow else []
                yield pytest.param(
                    test, case, id=f"{target} {test.figure}: {case.name}", marks=marks
                )


def test_every_claim_has_a_control():
    assert TESTS
    for tests in TESTS.values():
        assert tests
        assert [test.claim for test in tests if not (test.controls and test.figure)] == []


@pytest.mark.parametrize(("test", "case"), list(cases()))
def test_only_the_true_case_passes(test, case):
    found = test.judge(case.make())
    print(f"\n{test.figure}, {case.name}: {found.verdict} ({found.measured})", end=" ")
    if case is test.passing:
        assert found.verdict == "reproduced"
    else:
        assert found.verdict in ("not reproduced", "inconclusive")


def positive(control):
    def judge(value):
        return outcome(f"{value}", value > 0)

    cases = [Case("a shuffle", lambda: control)], Case("one", lambda: 1)
    return ClaimTest("It is positive", "1A", "3", "above 0", judge, *cases)


def test_a_row_has_the_figure_and_the_controls_value():
    row = positive(control=-1).on(2, "A paper")
    assert (row.figure, row.measured, row.control) == ("1A", "2", "a shuffle: -1")
    assert row.verdict == "reproduced"


def test_a_claim_is_inconclusive_if_its_control_passes_too():
    row = positive(control=1).on(2, "A paper")
    assert (row.verdict, row.note) == ("inconclusive", "A control passes too: a shuffle.")


def test_without_data_a_control_is_named_and_not_run():
    row = positive(control=None).row(Outcome("", "needs data"), "A paper", "recorded")
    assert (row.verdict, row.control) == ("needs data", "a shuffle")
