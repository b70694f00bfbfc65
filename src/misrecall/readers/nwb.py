"""A session in Neurodata Without Borders, whose columns the user names."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from misrecall import storage
from misrecall.errors import InputError
from misrecall.readers.settings import NwbColumns
from misrecall.readers.spikes import Unit, spiking_session

ANGLES = ["upper", "lower", "response"]


def read_nwb(path: Path, columns: NwbColumns) -> xr.Dataset:
    """Windows that reach outside a unit's `obs_intervals` are NaN: missing, and not silent."""
    try:
        import pynwb
    except ImportError:
        raise InputError(f"Reading {path} needs pynwb: pip install 'misrecall[nwb]'.") from None
    if columns.unit is None:
        raise InputError(
            f"Say how {path} gives colours: set reader.nwb.unit to degrees or radians."
        )
    try:
        with pynwb.NWBHDF5IO(path, "r") as file:
            stored = file.read()
            table, units = _trials(stored, columns, path), _units(stored, columns, path)
            subject = getattr(stored.subject, "subject_id", None) or "unnamed"
    except InputError:
        raise
    except Exception as error:  # h5py and pynwb raise many kinds for a damaged file
        raise InputError(
            f"Cannot read {path} as NWB ({error}). It may be cut short: copy it again."
        ) from error

    largest = table[ANGLES].abs().max()
    contrary = largest > 4 * np.pi if columns.unit == "radians" else largest <= 4 * np.pi
    for key in largest.index[contrary]:
        raise InputError(
            f"{path}: the largest angle in {getattr(columns, key)!r} is {largest[key]:g}, which "
            f"does not fit {columns.unit}. Correct reader.nwb.unit."
        )
    if columns.unit == "degrees":
        table[ANGLES] = np.radians(table[ANGLES])
    attrs = storage.provenance("recorded") | storage.input_attrs(path) | {"subject": subject}
    return spiking_session(table, units, path).assign_attrs(attrs)


def _trials(stored: Any, columns: NwbColumns, path: Path) -> pd.DataFrame:
    table = {}
    for key, name in columns.model_dump(exclude={"unit", "region"}).items():
        values = np.nan if name is None else _column(stored.trials, "trials", name, key, path)
        try:
            table[key] = np.asarray(values, float) + np.zeros(len(stored.trials))
        except (TypeError, ValueError):
            raise InputError(
                f"{path}: the column {name!r} should hold one number a trial."
            ) from None
    return pd.DataFrame(table)


def _units(stored: Any, columns: NwbColumns, path: Path) -> list[Unit]:
    table = stored.units
    if table is None or "spike_times" not in table.colnames:
        raise InputError(f"{path} has no units table with spike_times. Add the sorted spikes.")
    regions = [""] * len(table)
    if columns.region is not None:
        regions = _column(table, "units", columns.region, "region", path)
    limited = "obs_intervals" in table.colnames
    return [
        Unit(
            str(table.id[index]),
            str(regions[index]),
            np.asarray(table["spike_times"][index], float),
            np.reshape(table["obs_intervals"][index], (-1, 2)) if limited else None,
        )
        for index in range(len(table))
    ]


def _column(table: Any, title: str, name: str, key: str, path: Path) -> Any:
    present = () if table is None else table.colnames
    if name not in present:
        raise InputError(
            f"{path}: the {title} table has no column {name!r}. Set reader.nwb.{key} to one of: "
            f"{', '.join(present) or 'none, since the table is missing'}."
        )
    return table[name][:]
