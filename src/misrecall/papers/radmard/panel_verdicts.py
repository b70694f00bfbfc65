"""The verdict that each panel of Fig. 4 and each row of Table 1 bears."""

import xarray as xr

from misrecall.jobs.runs import missed
from misrecall.papers.radmard.claims import findings, geometry
from misrecall.papers.radmard.geometry_runs import geometry_table
from misrecall.papers.verdicts import Claim

# By panel: the paper's finding in a few words, and the claim that tests it.
PANELS = {
    "index_optimal": [("never fully aligned", findings.OPTIMAL_LACKS)],
    "index_no_swap": [
        ("not aligned at the cue", findings.NO_SWAPS_NO_RISE),
        ("aligned later", findings.NO_SWAPS_LATE),
    ],
    "index_rare_swap": [("apart, then aligned", findings.RARE_SWAPS)],
    "index_swap": [
        ("apart before the cue", findings.APART_BEFORE),
        ("a rise at the cue", findings.ALIGNS),
        ("then aligned", findings.STAYS_ALIGNED),
    ],
    "feature_optimal": [("never aligned", findings.OPTIMAL_BY_LOCATION)],
    "feature_no_swap": [
        ("a rise at the cue", findings.NO_SWAPS_RISE),
        ("then a fall", findings.NO_SWAPS_FALL),
    ],
    "feature_flat_swap": [("always aligned", findings.FLAT_ALIGNED)],
    "feature_distance_swap": [
        ("starts apart", findings.STARTS_APART),
        ("an early rise", findings.EARLY_RISE),
        ("then aligned", findings.ALIGNED_BY_LOCATION),
        ("closer is higher", findings.CLOSER_ALIGNED),
    ],
    **{f"gain of {f.network}": [("a smaller gain", f.claim)] for f in findings.SMALLER_GAINS},
    "gain of feature_distance_swap": [("the largest gain", findings.LARGEST_GAIN)],
}


def panel_verdicts(paths: list[str], converged: bool) -> xr.DataArray:
    """In words, over `panel`. `paths` are those of `inputs.geometry_files`."""
    judged = geometry.geometry_claims(geometry_table(paths))
    claims = {claim.claim: claim for claim in judged}
    lines = {
        panel: [
            f"“{finding}”: {_in_words(claims[claim], converged)}"
            for finding, claim in tested
            if claim in claims
        ]
        for panel, tested in PANELS.items()
    }
    shown = {panel: "\n".join(texts) for panel, texts in lines.items() if texts}
    return xr.DataArray(list(shown.values()), coords={"panel": list(shown)}, dims="panel")


def missed_target(runs: xr.Dataset, targets: list[str]) -> xr.DataArray:
    """Whether each `network` and `seed` of the `runs` missed its behaviour, and has no verdict."""
    failed = missed(targets)
    names, seeds = runs["network"].to_numpy(), runs["seed"].to_numpy()
    found = [[(name, seed) in failed for seed in seeds] for name in names]
    return xr.DataArray(found, coords={"network": names, "seed": seeds})


def _in_words(claim: Claim, converged: bool) -> str:
    if not claim.verdict or not converged:
        return "no verdict"
    return f"{claim.verdict} ({claim.seeds_passed})" if claim.seeds_passed else claim.verdict
