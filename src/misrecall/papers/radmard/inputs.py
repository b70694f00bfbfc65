"""Inputs that several of the paper's figures and claims share."""

from collections.abc import Iterable

from misrecall.jobs.paper_settings.radmard import INDEX_CHAIN
from misrecall.jobs.results import Input, Results

PLANES_DEMO = "panichello2021/planesDemo.mat"


def geometry_files(results: Results, networks: Iterable[str], seeds: Iterable[int]) -> Input:
    """The behavioural check of some networks, and the geometry that claims are made about."""
    names = []
    for network in networks:
        if network.startswith("index"):
            geometry = "planes"
        elif network.startswith("feature_frequent"):
            geometry = "ring_geometry"
        else:
            geometry = "layout_planes"
        for seed in seeds:
            names += [f"networks/{network}/seed{seed}/{name}.nc" for name in ("target", geometry)]
    return results.paths(names)


def own_recipe_files(results: Results, networks: Iterable[str]) -> Input:
    """`geometry_files` on the seeds that Fig. 4 shows."""
    paths = []
    for network in networks:
        seeds = results.index_seeds if network in INDEX_CHAIN else results.seeds
        paths += geometry_files(results, [network], seeds).paths
    return Input(paths)


def robustness_files(results: Results) -> Input:
    """`geometry_files` of every network, recipe and seed of the target `robustness`."""
    of_recipes = own_recipe_files(results, results.settings.robustness)
    return Input(
        of_recipes.paths + geometry_files(results, results.settings.variants, results.seeds).paths
    )
