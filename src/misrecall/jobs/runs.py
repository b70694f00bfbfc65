"""Gathers the files of several networks and seeds, which lie at <network>/seed<k>/<name>."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd
import xarray as xr

from misrecall import storage
from misrecall.analysis.geometry_summary import summarise_planes, summarise_rings
from misrecall.analysis.planes import plane_geometry
from misrecall.analysis.stacking import stack
from misrecall.readers.planes_demo import read_planes_demo

OWN_RECIPE = "default"


def run_of(path: str) -> tuple[str, int]:
    folder = Path(path).parent
    return folder.parent.name, int(folder.name.removeprefix("seed"))


def load_runs(paths: Iterable[str]) -> xr.Dataset:
    """Stack the files over network and seed."""
    networks: dict[str, dict[int, xr.Dataset]] = {}
    for path in paths:
        name, seed = run_of(path)
        networks.setdefault(name, {})[seed] = storage.load(path)
    return stack({name: stack(seeds, "seed") for name, seeds in networks.items()}, "network")


def geometry_table(paths: Iterable[str]) -> pd.DataFrame:
    """A row for each run, from its `target.nc` and its planes or rings."""
    rows: dict[tuple[str, int], dict] = {}
    for path in paths:
        name, seed = run = run_of(path)
        network, _, recipe = name.partition("-")
        row = rows.setdefault(
            run, {"network": network, "recipe": recipe or OWN_RECIPE, "seed": seed}
        )
        data = storage.load(path)
        if Path(path).stem == "target":
            row |= {key: data[key].item() for key in ("missed", "swap_rate", "sd") if key in data}
        else:
            row |= summarise_rings(data) if "separation" in data else summarise_planes(data)
    return pd.DataFrame(rows.values())


def missed(targets: Iterable[str]) -> list[tuple[str, int]]:
    """The runs whose `target.nc` says that they missed."""
    return [run_of(path) for path in targets if storage.load(path)["missed"].item()]


def monkey_planes(paths: list[str]) -> xr.Dataset | None:
    """The geometry in planesDemo.mat, if the user has that file."""
    if not paths:
        return None
    recorded = read_planes_demo(paths[0])
    return plane_geometry(recorded["mean_activity"]).assign_attrs(recorded.attrs)
