"""Reads those parts of the studies' results that the first release did not store."""

import xarray as xr

from misrecall import storage
from misrecall.analysis.parts import part
from misrecall.errors import InputError


def newer_part(data: xr.Dataset, name: str) -> xr.Dataset:
    """As `part`, but an old file is refused with its cure."""
    found = part(data, name)
    if not found.data_vars:
        raise InputError(
            f"{storage.origin(data)} has no part '{name}', since an "
            "earlier release made it. Make the studies again with: snakemake sensory_memory "
            "--forcerun ring_parts ring_loop ring_coupling ring_alternatives"
        )
    return found
