"""Joins the parts of the claims table."""

from typing import Any

import jobs
import pandas as pd

from misrecall import storage


def main(job: Any) -> None:
    parts = pd.concat(pd.read_csv(path, dtype=str, keep_default_na=False) for path in job.input)
    # A later part judges a claim on more evidence, and takes the earlier one's place.
    claims = parts.groupby(["paper", "claim"], sort=False, as_index=False).last()
    storage.save_table(claims, job.output[0])


jobs.run(main, globals())
