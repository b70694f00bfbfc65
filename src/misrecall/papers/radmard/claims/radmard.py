"""The claims of the target `radmard`: the feature-cued networks, and cue combination."""

from typing import Any

import xarray as xr

from misrecall.jobs.paper_settings.radmard import GEOMETRY_NETWORKS
from misrecall.jobs.results import Reads, Results
from misrecall.papers.radmard import output_panels
from misrecall.papers.radmard.claims import geometry as on_geometry
from misrecall.papers.radmard.claims import responses
from misrecall.papers.radmard.geometry_runs import geometry_table
from misrecall.papers.radmard.inputs import own_recipe_files
from misrecall.papers.shared_claims import RADMARD
from misrecall.papers.verdicts import Claim
from misrecall.settings import FeatureCuedSettings

TESTS = [*responses.TESTS, *on_geometry.TESTS]
SAMPLED = ("feature_optimal", "feature_frequent_swap", "feature_squared_error")


def reads(results: Results) -> Reads:
    return {
        "checks": results.every_seed("target", ["feature_flat_swap", "feature_distance_swap"]),
        "samples": results.every_seed("samples", SAMPLED),
        "grid_match": results.every_seed("grid_match", ["cue_combination"]),
        "task": results.settings.networks["feature_squared_error"].task.model_dump(),
        "geometry": own_recipe_files(results, GEOMETRY_NETWORKS),
    }


def claims(
    checks: xr.Dataset,
    samples: xr.Dataset,
    grid_match: xr.Dataset,
    task: dict[str, Any],
    geometry: list[str],
) -> list[Claim]:
    outputs = output_panels.final(samples)
    outputs["target_mean"] = output_panels.target_mean(samples, FeatureCuedSettings(**task))
    optimal, frequent, squared = (outputs.sel(network=name) for name in SAMPLED)
    close = frequent.sel(condition="close")
    given = [
        (responses.FLAT_SWAPS, checks.sel(network="feature_flat_swap")),
        (responses.SMOOTH_SWAPS, checks.sel(network="feature_distance_swap")),
        (responses.CLOSER_LOCATIONS, optimal.sel(condition="inside margin")),
        (responses.MORE_NOISE, optimal.sel(condition="noisy")),
        (responses.NO_NOISE, (frequent.sel(condition="noise-free"), close)),
        (responses.SQUARED_ERROR, (squared.sel(condition="close"), close)),
        (responses.OBSERVER, grid_match.squeeze("network", drop=True)),
    ]
    found = [test.on(data, RADMARD) for test, data in given]
    return found + on_geometry.geometry_claims(geometry_table(geometry))
