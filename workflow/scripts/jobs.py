"""What the workflow's scripts share."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import xarray as xr

from misrecall import console, storage
from misrecall.analysis.planes import plane_geometry
from misrecall.analysis.stacking import stack
from misrecall.readers.planes_demo import read_planes_demo


def run(main: Callable[[Any], None], namespace: dict[str, Any]) -> None:
    """Call `main` with the job that Snakemake put among a script's globals, if it did."""
    if job := namespace.get("snakemake"):
        with console.messages(job.log[0], prefix=f"[{' '.join([job.rule, *job.wildcards])}] "):
            main(job)


def load_runs(paths: Iterable[str]) -> xr.Dataset:
    """Stack files at <network>/seed<k>/<name> over network and seed."""
    networks: dict[str, dict[int, xr.Dataset]] = {}
    for path in map(Path, paths):
        seed = int(path.parent.name.removeprefix("seed"))
        networks.setdefault(path.parent.parent.name, {})[seed] = storage.load(path)
    return stack({name: stack(seeds, "seed") for name, seeds in networks.items()}, "network")


def monkey_planes(paths: list[str]) -> xr.Dataset | None:
    """The geometry in planesDemo.mat, if the user has that file."""
    if not paths:
        return None
    recorded = read_planes_demo(paths[0])
    return plane_geometry(recorded["mean_activity"]).assign_attrs(recorded.attrs)
