"""A paper's findings as computed tests. `docs/results.md` gives the tests and our verdicts."""
