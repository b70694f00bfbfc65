"""What each claim's test finds on its controls."""

import xarray as xr

from misrecall.analysis.parts import Figures
from misrecall.papers.rotational.claims import TESTS

MAKES = ["controls"]


def run() -> Figures:
    rows = []
    for test in TESTS:
        for case in test.controls:
            found = test.judge(case.make())
            rows.append((test.claim, case.name, found.measured, found.verdict))
    columns = zip(("claim", "case", "measured", "verdict"), zip(*rows, strict=True), strict=True)
    return {"controls": xr.Dataset({name: ("control", list(values)) for name, values in columns})}
