"""Loads what a job reads. A run is one network at one seed, in `<network>/seed<k>/`."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from misrecall import storage
from misrecall.analysis.stacking import stack


def load(paths: list[str], form: str) -> Any:
    """Files, in one of the forms of `jobs.results`. A dataset without a path is None."""
    if form == "dataset":
        return storage.load(paths[0]) if paths else None
    if form == "tree":
        return storage.load_tree(paths[0])
    if form == "by_name":
        return {Path(path).stem: storage.load(path) for path in paths}
    if form == "one_seed":
        return load_runs(paths).squeeze("seed", drop=True)
    if form == "every_seed":
        return load_runs(paths)
    return paths


def arguments(inputs: Mapping[str, Iterable[str]], forms: Mapping[str, str]) -> dict[str, Any]:
    """Each of a job's inputs, loaded, by its name."""
    return {name: load(list(inputs[name]), form) for name, form in forms.items()}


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


def missed(targets: Iterable[str]) -> list[tuple[str, int]]:
    """The runs whose `target.nc` says that they missed."""
    return [run_of(path) for path in targets if storage.load(path)["missed"].item()]


def warn_if_missed(data: xr.Dataset, targets: Iterable[str]) -> xr.Dataset:
    """Mark a figure of geometry if one of its networks missed its behavioural target."""
    names = [f"{name} (seed {seed})" for name, seed in missed(targets)]
    if not names:
        return data
    warnings = [data.attrs.get("warning"), f"Missed the behavioural target: {', '.join(names)}"]
    return data.assign_attrs(warning=". ".join(text for text in warnings if text))
