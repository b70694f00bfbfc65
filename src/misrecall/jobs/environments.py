"""The conda environments of jobs: a project's `envs/`, completed from the running installation.

Snakemake keeps an environment for as long as its file is unchanged, so a misrecall installed there
would outlive an upgrade. None is: jobs find the workflow's own on the search path that Snakemake
hands them. That needs the same Python, for the native kernel, and the same libraries.
"""

import os
import re
import shutil
import sys
import tomllib
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import yaml
from packaging.markers import Marker

from misrecall import storage
from misrecall.errors import InputError
from misrecall.jobs.home import home

CONDA_NAMES = {"pytorch": "torch", "pytorch-cpu": "torch", "pytorch-gpu": "torch"}


def completed(source: Path, folder: Path) -> str:
    """Write the whole environment that `source` begins into `folder`, and return its path."""
    text = yaml.safe_dump(_complete(_read(source)), sort_keys=False)
    whole = folder / source.name
    if not whole.exists() or whole.read_text(encoding="utf-8") != text:
        with storage.atomic(whole) as partial:
            partial.write_text(text, encoding="utf-8")
    return str(whole.resolve())


def has_gpu(device: str, resources: Mapping[str, Any], submitted: bool) -> bool:
    """Whether a training may run on a GPU. A login node and a compute node must agree on this."""
    if device != "auto":
        return device == "cuda"
    if submitted:
        return str(resources.get("gpu") or 0) != "0" or "gpu" in str(resources.get("gres"))
    hidden = os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1")
    return bool(shutil.which("nvidia-smi")) and not hidden


def _read(source: Path) -> dict[str, Any]:
    try:
        content = yaml.safe_load(source.read_bytes())
    except yaml.YAMLError as error:
        raise InputError(f"{source} is not valid YAML: {error}") from error
    entries = content.get("dependencies") if isinstance(content, dict) else None
    if not isinstance(entries, list) or not all(map(_is_entry, entries)):
        raise InputError(
            f"{source} needs a list of packages under dependencies, with pip's in a list under "
            "pip. Correct it, or delete it to use misrecall's own."
        )
    if not isinstance(content.setdefault("channels", []), list):
        raise InputError(f"{source} needs a list under channels, such as [conda-forge].")
    return content


def _is_entry(entry: Any) -> bool:
    names = entry.get("pip") if isinstance(entry, dict) else [entry]
    return isinstance(names, list) and all(isinstance(name, str) for name in names)


def _complete(environment: dict[str, Any]) -> dict[str, Any]:
    entries = environment["dependencies"]
    conda = [entry for entry in entries if isinstance(entry, str) and _name(entry) != "python"]
    pip = [line for entry in entries if isinstance(entry, dict) for line in entry["pip"]]
    # Older files install misrecall, and name `nodefaults`, which conda may take for a channel.
    pip = [line for line in pip if _name(line) != "misrecall" and line != "--editable ../.."]
    channels = [name for name in environment["channels"] if name != "nodefaults"]

    named = {_name(entry) for entry in conda + pip}
    # Jobs get Snakemake from the search path too.
    needed = [line for line in _requirements() if not line.startswith("snakemake")]
    pip += [_pinned(line) for line in needed if _name(line) not in named]
    conda = ["python={}.{}".format(*sys.version_info), *conda, *({"pip"} - named)]
    return environment | {"channels": channels, "dependencies": [*conda, {"pip": pip}]}


def _pinned(requirement: str) -> str:
    """At the version that is installed here, if one is."""
    name = _name(requirement)
    try:
        return f"{name}=={metadata.version(name).partition('+')[0]}"
    except metadata.PackageNotFoundError:
        return requirement


def _requirements() -> list[str]:
    """misrecall's, with its NWB extra, on this kind of computer."""
    # A checkout's metadata is only as new as its last installation.
    if (file := home() / "pyproject.toml").exists():
        project = tomllib.loads(file.read_text(encoding="utf-8"))["project"]
        lines = project["dependencies"] + project["optional-dependencies"]["nwb"]
    else:
        lines = metadata.requires("misrecall") or []
    parts = [line.partition(";") for line in lines]
    return [line for line, _, when in parts if not when or Marker(when).evaluate({"extra": "nwb"})]


def _name(entry: str) -> str:
    """A conda or pip entry's package, as PyPI calls it."""
    name = re.split(r"[^\w.-]", entry.rpartition("::")[2].strip())[0].lower().replace("_", "-")
    return CONDA_NAMES.get(name, name)
