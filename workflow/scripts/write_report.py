"""Writes the report, and the settings behind it."""

from pathlib import Path
from typing import Any

import jobs
import pandas as pd
import yaml

from misrecall import report, storage


def main(job: Any) -> None:
    behaviour = jobs.load_runs(job.input.behaviour)
    stems = {Path(path).with_suffix("") for path in job.input.figures}
    settings = yaml.safe_dump(job.params.settings, sort_keys=False)
    with storage.atomic(job.output.settings) as partial:
        partial.write_text(
            f"# format_version: {storage.FORMAT_VERSION}\n{settings}", encoding="utf-8"
        )
    report.write_page(
        "workflow.html",
        job.output.report,
        preset=job.params.settings["preset"],
        seeds=behaviour.sizes["seed"],
        settings=settings,
        claims=pd.read_csv(job.input.claims, dtype=str, keep_default_na=False).to_dict("records"),
        mixtures=[
            (f"{name}, seed {seed}", behaviour.sel(network=name, seed=seed))
            for name in behaviour["network"].to_numpy()
            for seed in behaviour["seed"].to_numpy()
        ],
        figures={stem.name: report.embedded_figure(stem) for stem in stems},
    )


jobs.run(main, globals())
