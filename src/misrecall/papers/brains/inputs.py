"""What the figure and the claims read."""

from pathlib import Path

import pandas as pd
import xarray as xr

from misrecall import storage
from misrecall.jobs.paper_settings.brains import TABLES, present
from misrecall.jobs.results import Reads, Results


def of_recordings(results: Results) -> Reads:
    names = present(results.settings.data_folder)
    return {
        "tables": results.paths(f"brains/{table}.csv" for table in TABLES if names),
        "measures": results.paths(f"brains/{name}/measures.nc" for name in names),
    }


def opened(
    tables: list[str], measures: list[str]
) -> tuple[dict[str, pd.DataFrame], dict[str, xr.Dataset]]:
    """The tables by their names, and the measures by their recordings'."""
    return (
        {Path(path).stem: pd.read_csv(path) for path in tables},
        {Path(path).parent.name: storage.load(path) for path in measures},
    )
