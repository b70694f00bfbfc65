"""The verdict that each panel of Fig. 4 and each row of Table 1 bears."""

import xarray as xr

from misrecall.jobs.runs import missed
from misrecall.papers.radmard.claims import findings, geometry
from misrecall.papers.radmard.claims.index import monkey_claims
from misrecall.papers.radmard.geometry_runs import geometry_table
from misrecall.papers.shared_claims import MONKEYS_APART
from misrecall.papers.verdicts import Claim

# By panel: the paper's finding in a few words, and the claim that tests it.
PANELS = {
    "A feature": [("closer is more aligned", findings.CLOSER_ALIGNED)],
    "A index": [("apart before the cue", findings.APART_BEFORE)],
    "B": [("apart before the cue", MONKEYS_APART.claim)],
    "index_optimal": [("no full alignment", findings.OPTIMAL_LACKS)],
    "index_no_swap": [("no rise at the cue", findings.NO_SWAPS_NO_RISE)],
    "index_swap": [
        ("a rise at the cue", findings.ALIGNS),
        ("then aligned", findings.STAYS_ALIGNED),
    ],
    **{own.network: [("a smaller gain", own.claim)] for own in findings.SMALLER_GAINS},
    "feature_distance_swap": [("the largest gain", findings.ALIGNS_BY_LOCATION)],
}


def panel_verdicts(paths: list[str], monkeys: xr.Dataset | None, converged: bool) -> xr.DataArray:
    """In words, over `panel`. `paths` are those of `inputs.geometry_files`."""
    judged = geometry.geometry_claims(geometry_table(paths)) + monkey_claims(monkeys)
    claims = {own.claim: own for own in judged}
    lines = {
        panel: [
            f"“{finding}”: {_in_words(claims[claim], converged)}"
            for finding, claim in tested
            if claim in claims
        ]
        for panel, tested in PANELS.items()
    }
    shown = {panel: "\n".join(own) for panel, own in lines.items() if own}
    return xr.DataArray(list(shown.values()), coords={"panel": list(shown)}, dims="panel")


def missed_target(runs: xr.Dataset, targets: list[str]) -> xr.DataArray:
    """Whether each `network` and `seed` of the `runs` missed its behaviour, and has no verdict."""
    failed = missed(targets)
    names, seeds = runs["network"].to_numpy(), runs["seed"].to_numpy()
    found = [[(name, seed) in failed for seed in seeds] for name in names]
    return xr.DataArray(found, coords={"network": names, "seed": seeds})


def _in_words(claim: Claim, converged: bool) -> str:
    if not claim.verdict or not (converged or claim.exact):
        return "no verdict"
    return f"{claim.verdict} ({claim.seeds_passed})" if claim.seeds_passed else claim.verdict
