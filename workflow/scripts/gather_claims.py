"""Joins the parts of the claims table."""

from typing import Any

import pandas as pd

from misrecall import storage
from misrecall.jobs import running


def main(job: Any) -> None:
    parts = pd.concat(pd.read_csv(path, dtype=str, keep_default_na=False) for path in job.input)
    # A later part judges a claim on more evidence, and takes the earlier one's place.
    claims = parts.groupby(["paper", "claim"], sort=False, as_index=False).last()
    storage.save_table(claims, job.output[0])


running.run(main, globals())
