"""Inputs that several of the paper's figures and claims share."""

from misrecall.jobs.results import Reads, Results

AUTHORS_FIT = "alleman2024/bhv_model-pr.pkl"


def mechanisms_everywhere(results: Results) -> Reads:
    """The analysis of the recordings, and of the swapping network of each task."""
    return {
        "mechanisms": results.dataset("recordings/mechanisms.nc"),
        "retro": results.dataset("networks/index_swap/mechanisms.nc"),
        "pro": results.dataset("networks/index_prospective/mechanisms.nc"),
        "pooled": results.dataset("recordings/planes.nc"),
        "targets": results.of_networks(
            "target", ["index_swap", "index_prospective"], results.seeds
        ),
    }
