"""Writes the report, and the settings behind it."""

from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from misrecall import storage
from misrecall.jobs import running, runs
from misrecall.plotting import pages


def main(job: Any) -> None:
    stems = [Path(path).with_suffix("") for path in job.input.figures]
    settings = yaml.safe_dump(job.params.settings, sort_keys=False)
    with storage.atomic(job.output.settings) as partial:
        partial.write_text(
            f"# format_version: {storage.FORMAT_VERSION}\n{settings}", encoding="utf-8"
        )
    pages.write_page(
        "workflow.html",
        job.output.report,
        preset=job.params.settings["preset"],
        seeds=job.params.settings["seeds"],
        settings=settings,
        claims=rows(job.input.claims),
        sessions=[row for path in job.input.sessions for row in rows(path)],
        mixtures=[
            ("{}, seed {}".format(*runs.run_of(path)), storage.load(path))
            for path in job.input.behaviour
        ],
        figures={stem.name: pages.embedded_figure(stem) for stem in stems},
    )


def rows(path: str) -> list[dict[str, str]]:
    return pd.read_csv(path, dtype=str, keep_default_na=False).to_dict("records")


running.run(main, globals())
