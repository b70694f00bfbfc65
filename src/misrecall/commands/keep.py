"""`misrecall keep`."""

import sys
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from misrecall.errors import InputError


def keep(
    folder: Path = Path(),
    /,
    *,
    config: Annotated[list[str] | None, Parameter(consume_multiple=True)] = None,
    configfile: Path | None = None,
) -> None:
    """Keep trained networks after an upgrade. Run it once, before anything else.

    Parameters
    ----------
    folder
        A project with a Snakefile, or the --out of discover or imitate.
    config
        What you gave snakemake after --config, if anything, as in preset=paper.
    configfile
        What you gave it after --configfile.
    """
    from misrecall.jobs import upgrades

    if (folder / "Snakefile").is_file():
        options = ["--configfile", str(configfile.resolve())] if configfile else []
        if config:
            options += ["--config", *config]
        finished = upgrades.keep_project(folder, options)
        unfinished = list(folder.glob("results/**/checkpoint.nc"))
    elif (folder / "networks").is_dir():
        weights = list(folder.glob("networks/**/seed*/weights.nc"))
        for path in weights:
            upgrades.adopt(path)
        finished, unfinished = len(weights), list(folder.glob("networks/**/seed*/checkpoint.nc"))
    else:
        raise InputError(
            f"{folder.resolve()} holds neither a Snakefile nor a folder networks/. "
            "Name your project's folder, or the --out of discover or imitate."
        )
    for path in unfinished:
        upgrades.adopt(path)
    print(
        f"Kept {finished} trained networks and {len(unfinished)} unfinished ones. "
        "Those whose settings have changed will still be trained again.",
        file=sys.stderr,
    )
