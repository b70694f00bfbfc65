"""Whether Slurm answers, and has what the profile in this folder asks for. It submits nothing."""

import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from misrecall.doctor.findings import Finding, NoAnswerError, ask

PROFILE = Path("slurm/config.yaml")
# The last is where a cluster without shared config files keeps its copy.
USUAL_FOLDERS = ("/etc/slurm", "/etc/slurm-llnl", "/run/slurm/conf")
MODEL_NAME = r"[A-Za-z0-9_.]*"  # as Snakemake's plugin takes it
NO_MODEL = (
    "A model with a hyphen can go in neither gpu_model nor gres. Keep only gpu: 1, and choose the "
    "model by slurm_partition or by constraint."
)


class Nodes(NamedTuple):
    """A line of `sinfo`."""

    partition: str
    is_default: bool
    gpu_models: set[str]  # with an empty name for GPUs that have none


def examine() -> Iterator[Finding]:
    if not (sbatch := shutil.which("sbatch")):
        yield Finding("note", "There is no sbatch, so jobs run on this computer.")
        return
    folders = [*map(Path, USUAL_FOLDERS), Path(sbatch).resolve().parents[1] / "etc"]
    usual = [str(folder / "slurm.conf") for folder in folders if (folder / "slurm.conf").is_file()]
    # Without a config, Slurm's programs would search the network for a controller.
    if not (config := os.environ.get("SLURM_CONF") or next(iter(usual), "")):
        cure = "If this is a cluster, load its Slurm module, or set SLURM_CONF."
        yield Finding("note", "There is an sbatch but no slurm.conf, so Slurm was not asked.", cure)
        return
    if not Path(config).is_file():
        yield Finding("problem", f"SLURM_CONF names {config}, which is no file.", "Correct it.")
        return
    try:
        cluster = [_nodes(line) for line in ask("sinfo", "-h", "-o", "%P|%G", SLURM_CONF=config)]
        lines = ask("scontrol", "show", "config", SLURM_CONF=config)
    except NoAnswerError as error:
        yield Finding("problem", f"{error}.", "Try on a login node, or ask the administrator.")
        return
    yield Finding("ok", f"It answers. Partitions: {_listed(cluster)}.")
    if not usual:
        yield Finding(
            "note",
            "Only SLURM_CONF names its config, and Snakemake drops that variable.",
            "If jobs fail to find the config, put a script named srun first on your PATH that sets "
            "SLURM_CONF and calls the real one.",
        )
    options = {
        key.strip(): value.strip() for key, _, value in (line.partition("=") for line in lines)
    }
    yield from _examine_profile(cluster, options)


def _examine_profile(cluster: list[Nodes], options: dict[str, str]) -> Iterator[Finding]:
    if not PROFILE.is_file():
        yield Finding("note", f"There is no {PROFILE} to check.", "Run this in your project.")
        return
    try:
        profile = yaml.safe_load(PROFILE.read_bytes())
        defaults = _resources(profile.get("default-resources"))
        training = defaults | _resources((profile.get("set-resources") or {}).get("train"))
    except (yaml.YAMLError, AttributeError, TypeError, ValueError) as error:
        cure = "Compare it with the one that misrecall init writes."
        yield Finding("problem", f"Cannot read {PROFILE}: {' '.join(str(error).split())}", cure)
        return

    found = [*_partition_faults(defaults, cluster), *_partition_faults(training, cluster)]
    found = list(dict.fromkeys(found)) or list(_gpu_faults(training, cluster, options))
    has_accounting = not re.search("none|null", options.get("AccountingStorageType", ""))
    if not has_accounting and profile.get("slurm-status-command") != "squeue":
        text = "Slurm keeps no accounts, so Snakemake would never see a job finish."
        found.append(Finding("problem", text, f"Set slurm-status-command: squeue in {PROFILE}."))
    yield from found or [Finding("ok", f"It has the partitions and GPUs that {PROFILE} asks for.")]


def _partition_faults(resources: dict[str, str], cluster: list[Nodes]) -> Iterator[Finding]:
    cure = f"Set slurm_partition in {PROFILE} to one of those above."
    named = _partitions(resources)
    for name in sorted(named - {partition.partition for partition in cluster}):
        yield Finding("problem", f"There is no partition {name}.", cure)
    if not named and not any(partition.is_default for partition in cluster):
        yield Finding("problem", "There is no default partition.", cure)


def _gpu_faults(
    training: dict[str, str], cluster: list[Nodes], options: dict[str, str]
) -> Iterator[Finding]:
    by_gpus = "gpu_model" in training or training.get("gpu", "0") != "0"
    wanted = {training.get("gpu_model", "")} if by_gpus else _models(training.get("gres", ""))
    named = _partitions(training)
    used = [
        partition
        for partition in cluster
        if (partition.partition in named if named else partition.is_default)
    ]
    offered = {model for partition in used for model in partition.gpu_models}
    refused = any(not re.fullmatch(MODEL_NAME, model) for model in offered)
    for model in wanted:
        if not re.fullmatch(MODEL_NAME, model):
            yield Finding("problem", f"Snakemake refuses the GPU model {model}.", NO_MODEL)
        elif not offered or (model and model not in offered):
            yield Finding(
                "problem",
                f"Training asks for a GPU{model and f' of the model {model}'} in {_listed(used)}.",
                f"Set slurm_partition and gpu_model (or gres) under train in {PROFILE}, from the "
                "partitions above. To train on CPUs, add --profile slurm/cpu."
                + (f" {NO_MODEL}" if refused else ""),
            )
    if by_gpus and offered and "cons_tres" not in options.get("SelectType", "cons_tres"):
        cure = f"Use gres in place of gpu and gpu_model in {PROFILE}."
        yield Finding("problem", "This cluster does not take --gpus.", cure)


def _resources(given: Any) -> dict[str, str]:
    """A profile has them as a mapping, or as a list of `name=value`."""
    pairs = [value.split("=", 1) for value in given] if isinstance(given, list) else given or {}
    return {name: str(value).strip("'\"") for name, value in dict(pairs).items()}


def _partitions(resources: dict[str, str]) -> set[str]:
    return set(resources.get("slurm_partition", "").split(",")) - {""}


def _nodes(line: str) -> Nodes:
    partition, _, gres = line.strip().partition("|")
    return Nodes(partition.removesuffix("*"), partition.endswith("*"), _models(gres))


def _models(gres: str) -> set[str]:
    """Of a list such as `gpu:a5000:4(S:0-1),gpu:2`."""
    each = [entry.split(":") for entry in re.sub(r"\(.*?\)", "", gres).split(",")]
    names = [entry[1] if len(entry) > 1 else "" for entry in each if entry[0] == "gpu"]
    return {"" if name.isdigit() else name for name in names}


def _listed(cluster: list[Nodes]) -> str:
    models: dict[str, set[str]] = {}
    for partition in cluster:
        models.setdefault(partition.partition, set()).update(
            name or "GPUs" for name in partition.gpu_models
        )
    return ", ".join(
        f"{name} ({', '.join(sorted(found)) or 'no GPUs'})" for name, found in models.items()
    )
