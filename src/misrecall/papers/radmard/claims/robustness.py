"""The claims of the target `robustness`: those on geometry, over seeds and recipes."""

from misrecall.jobs.results import Reads, Results
from misrecall.papers.radmard.claims.geometry import TESTS, geometry_claims
from misrecall.papers.radmard.geometry_runs import geometry_table
from misrecall.papers.radmard.inputs import robustness_files
from misrecall.papers.verdicts import Claim

__all__ = ["TESTS", "claims", "reads"]


def reads(results: Results) -> Reads:
    return {"geometry": robustness_files(results)}


def claims(geometry: list[str]) -> list[Claim]:
    return geometry_claims(geometry_table(geometry))
