"""Checks that a study's stored numbers are those that today's figures and claims read."""

import xarray as xr

from misrecall import storage
from misrecall.errors import InputError

# For each study, a variable that earlier releases did not store.
MARKS = {
    "rotational_energy": "frontier_snr",
    "rotational_learning": "bptt_gap",
    "rotational_optima": "optimised_turn",
    "rotational_ring": "descent_turn",
    "rotational_tdr": "model_early",
    "across_papers": "code_early",
}


def require_current(data: xr.Dataset, study: str) -> None:
    if MARKS[study] not in data:
        raise InputError(
            f"{storage.origin(data)} was written by an earlier release, and lacks numbers that are "
            f"now needed. Make it again with `snakemake {study} --force`."
        )
