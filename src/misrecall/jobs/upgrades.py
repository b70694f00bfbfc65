"""Keeps trained networks across an upgrade that changed the code that trains them."""

import json
import logging
import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from pydantic import BaseModel, ValidationError

from misrecall import storage
from misrecall.errors import InputError, MisrecallError
from misrecall.jobs.paper_settings.radmard import NETWORKS
from misrecall.networks.diffusion.stages import KEPT_MARK

TARGET = "keepable_networks"
TRAININGS = ("train", "train_seeds", "train_capacity", "train_rival")


def trained_with(folder: Path, networks: Mapping[str, BaseModel]) -> list[str]:
    """The finished networks in `folder` whose stored settings are still those of their name."""
    found = []
    for name, settings in networks.items():
        for weights in sorted((folder / name).glob("seed*/weights.nc")):
            if not (storage.is_ours(weights) and storage.is_ours(weights.with_name("history.nc"))):
                continue
            try:
                stored = settings.model_validate_json(storage.load(weights).attrs["settings"])
            except ValidationError:
                continue
            if stored == settings:
                found.append(str(weights))
    return found


def trained_by(folder: Path, recipe: str) -> list[str]:
    """The finished rivals of one table whose recipe is still this one."""
    weights = sorted(folder.glob("networks/*/seed*/weights.nc"))
    return [
        str(path)
        for path in weights
        if storage.is_ours(path) and storage.load(path).attrs.get("recipe") == recipe
    ]


def keep_project(folder: Path, options: Sequence[str] = ()) -> int:
    """Have Snakemake record a project's networks as made by today's code. Returns how many."""
    files = [*folder.glob("results/**/weights.nc"), *folder.glob("results/**/history.nc")]
    before = {file: file.stat() for file in files}
    for weights in folder.glob("results/**/networks/*/seed*/weights.nc"):
        weights.with_name(KEPT_MARK).touch()
    command = [sys.executable, "-m", "snakemake", TARGET, "--touch", "--forceall", "--cores", "1"]
    command += ["--allowed-rules", TARGET, *TRAININGS]
    # A cluster's profile would bring its own executor.
    environment = {key: value for key, value in os.environ.items() if key != "SNAKEMAKE_PROFILE"}
    done = subprocess.run(
        [*command, *options], cwd=folder, env=environment, capture_output=True, text=True
    )
    touched = [file for file, old in before.items() if file.stat().st_mtime_ns != old.st_mtime_ns]
    # With newer time stamps, all that was computed from the networks would be computed again.
    for file in touched:
        os.utime(file, ns=(before[file].st_atime_ns, before[file].st_mtime_ns))
    if done.returncode:
        raise MisrecallError(f"Snakemake could not keep the networks:\n{done.stdout}{done.stderr}")
    _warn_of_relu(sorted(set(folder.glob("results/networks/*/seed*/weights.nc")) - set(touched)))
    return sum(file.name == "weights.nc" for file in touched)


def _warn_of_relu(not_kept: list[Path]) -> None:
    """The paper's networks were once ReLU by default, and their owner has changed no setting."""
    built_in = [path for path in not_kept if path.parts[-3] in NETWORKS and storage.is_ours(path)]
    relu = [path for path in built_in if storage.load(path).attrs["nonlinearity"] == "relu"]
    if relu:
        logging.getLogger(__name__).warning(
            "%d ReLU networks, such as %s, were not kept, and Snakemake would replace them. The "
            "paper's networks use softplus unless the config names a nonlinearity. To keep these, "
            "add `every_network: {nonlinearity: relu}` to it, and run `misrecall keep` again.",
            *(len(relu), relu[0].parent),
        )


def adopt(path: Path) -> None:
    """Let today's code take a stored network or checkpoint for its own. The first hash stays."""
    from misrecall.networks.capacity import training as capacity
    from misrecall.networks.capacity.settings import CapacitySettings
    from misrecall.networks.diffusion import training as diffusion
    from misrecall.settings import NetworkSettings

    stored = storage.load(path)
    if "code" not in stored.attrs:
        raise InputError(f"{path} was not written by `discover`, or by an unfinished training.")
    given = json.loads(stored.attrs["settings"])
    settings: BaseModel
    if "task" in given:
        settings = network = NetworkSettings.model_validate(given)
        code = diffusion.code(network)
    else:
        settings, code = CapacitySettings.model_validate(given), capacity.code()
    if code != stored.attrs["code"]:
        stored.attrs.setdefault("first_code", stored.attrs["code"])
        storage.save(stored.assign_attrs(code=code, settings=settings.model_dump_json()), path)
