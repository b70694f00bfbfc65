"""`misrecall init`: a project folder that runs the installed workflow."""

import re
import sys
from pathlib import Path

from misrecall.errors import InputError
from misrecall.jobs.home import home

COPIED = (
    "config/config.yaml",
    "config/README.md",
    "slurm/config.yaml",
    "slurm/cpu/config.yaml",
    "profiles/default/config.yaml",
    "envs/misrecall.yaml",
    "envs/gpu.yaml",
)
MANUAL_LINK = re.compile(r"\[([^][]+)\]\(\.\./([^)#]+)[^)]*\)")
SNAKEFILE = """\
# The workflow is that of the installed misrecall, and follows its upgrades.
# Settings go in config/config.yaml, and rules of your own below.
from misrecall.project import home


include: home() / "Snakefile"


# What plain `snakemake` makes. An included file's default target would not count.
rule project:
    input:
        rules.default.input,
"""


def init(folder: Path, /) -> None:
    """Start a project, in which plain `snakemake` rebuilds the papers' results.

    Parameters
    ----------
    folder
        It may exist already. No file in it is replaced.
    """
    create(folder)
    print(f"Started a project. Run snakemake in {folder.resolve()}", file=sys.stderr)


def create(folder: Path) -> None:
    """Write a new project's files, or none of them if one is there already."""
    from misrecall import storage

    files = {name: (home() / name).read_text(encoding="utf-8") for name in COPIED}
    # A project has no docs/, so links to the manual become the pages' names.
    files["config/README.md"] = MANUAL_LINK.sub(r"\1 (the manual's \2)", files["config/README.md"])
    files |= {".gitignore": "/results/\n/data/\n/.snakemake/\n", "Snakefile": SNAKEFILE}
    if (folder / ".gitignore").exists():
        del files[".gitignore"]
    if taken := [name for name in files if (folder / name).exists()]:
        raise InputError(f"{folder} already holds {', '.join(taken)}. Choose another folder.")
    for name, text in files.items():
        with storage.atomic(folder / name) as partial:
            partial.write_text(text, encoding="utf-8")
