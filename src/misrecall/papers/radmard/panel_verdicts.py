"""The verdict that each panel of Fig. 4 and each row of Table 1 bears."""

import re

import xarray as xr

from misrecall.papers.radmard.claims import findings, geometry
from misrecall.papers.radmard.claims.index import monkey_claims
from misrecall.papers.radmard.geometry_runs import geometry_table
from misrecall.papers.verdicts import Claim

# By panel: the paper's finding in a few words, and how the claim that tests it begins.
PANELS = {
    "A feature": [("closer is more aligned", findings.CLOSER_ALIGNED)],
    "A index": [("apart before the cue", findings.APART_BEFORE)],
    "B": [("apart before the cue", "In monkeys, the two colour planes are apart")],
    "index_optimal": [("no full alignment", "Task-optimal training lacks")],
    "index_no_swap": [("no rise at the cue", "Without swaps, the planes do not align")],
    "index_swap": [
        ("a rise at the cue", findings.ALIGNS),
        ("then aligned", "With swaps, the planes are aligned through"),
    ],
    "feature_optimal": [("a smaller gain", "Cued by location, a task-optimal network lacks")],
    "feature_no_swap": [("a smaller gain", "Cued by location, a network without swaps")],
    "feature_flat_swap": [("a smaller gain", "Cued by location, a network with flat swaps")],
    "feature_distance_swap": [("the largest gain", findings.ALIGNS_BY_LOCATION)],
}


def panel_verdicts(paths: list[str], monkeys: xr.Dataset | None, converged: bool) -> xr.DataArray:
    """In words, over `panel`. `paths` are those of `inputs.geometry_files`."""
    claims = geometry.geometry_claims(geometry_table(paths)) + monkey_claims(monkeys)
    lines = {
        panel: [
            f"“{finding}”: {_in_words(claim, converged)}"
            for finding, start in tested
            for claim in claims
            if claim.claim.startswith(start)
        ]
        for panel, tested in PANELS.items()
    }
    shown = {panel: "\n".join(own) for panel, own in lines.items() if own}
    return xr.DataArray(list(shown.values()), coords={"panel": list(shown)}, dims="panel")


def _in_words(claim: Claim, converged: bool) -> str:
    if not claim.verdict or not (converged or claim.exact):
        return "no verdict"
    count = re.search(r"Holds in (\d+ of \d+)", claim.note)
    return f"{claim.verdict} ({count[1]})" if count else claim.verdict
