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
UNKNOWN = ("", "unknown", "none", "n/a", "na")  # NWB demands a location, so labs fill one in


def read_nwb(path: Path, columns: NwbColumns) -> xr.Dataset:
    """Windows that reach outside `obs_intervals` or into `invalid_times` are NaN, and not 0."""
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
            spans = stored.invalid_times
            invalid = []
            if spans is not None:
                invalid = list(zip(spans["start_time"][:], spans["stop_time"][:], strict=True))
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
    return spiking_session(table, units, path, invalid).assign_attrs(attrs)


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
    from pynwb.misc import Units

    processed = {
        f"processing/{name}/{interface.name}": interface
        for name, module in stored.processing.items()
        for interface in module.data_interfaces.values()
        if isinstance(interface, Units) and "spike_times" in interface.colnames
    }
    table = stored.units
    if table is None or "spike_times" not in table.colnames:
        if not processed:
            raise InputError(f"{path} has no units table with spike_times. Add the sorted spikes.")
        if len(processed) > 1:
            raise InputError(
                f"{path} has several units tables ({', '.join(processed)}), which may be sortings "
                "of the same spikes. Store the one to use as the file's own units."
            )
        (table,) = processed.values()
    if columns.region is not None:
        regions = _column(table, "units", columns.region, "region", path)
    else:
        regions = _regions(table)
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


def _regions(table: Any) -> list[str]:
    """The location of each unit's electrodes, or else of their group. Empty if it is unknown."""
    places = []
    if "electrodes" in table.colnames:
        places = table["electrodes"].target.table["location"][:]
    regions = []
    for index in range(len(table)):
        found = []
        if len(places):
            found = [places[electrode] for electrode in table["electrodes"].get(index, index=True)]
        known = [value for value in found if value.lower() not in UNKNOWN]
        if not known and "electrode_group" in table.colnames:
            known = [table["electrode_group"][index].location]
        # A unit on a border belongs where most of its electrodes are.
        region = max(known, key=known.count, default="")
        regions.append("" if region.lower() in UNKNOWN else region)
    return regions


def _column(table: Any, title: str, name: str, key: str, path: Path) -> Any:
    present = () if table is None else table.colnames
    if name not in present:
        raise InputError(
            f"{path}: the {title} table has no column {name!r}. Set reader.nwb.{key} to one of: "
            f"{', '.join(present) or 'none, since the table is missing'}."
        )
    return table[name][:]
