"""Fits one table, and stores the target of its rivals."""

from pathlib import Path
from typing import Any

import harness

from misrecall.discovery.design import Design
from misrecall.discovery.example import two_item_table
from misrecall.discovery.plan import make_plan
from misrecall.readers.tables import read_table
from misrecall.settings import SamplerSettings

NOT_FOR_READING = ("set_sizes", "cue", "model", "method", "hold_out")
OF_DESIGN = ("delay", "delay_unit", "cue_time", "position")


def set_target(
    tables: list[str],
    out: Path,
    options: dict[str, Any],
    sampler: SamplerSettings,
    threads: int = 1,
) -> None:
    """Without `tables`, the simulated two-item table is used."""
    reading = dict(options)
    fitting = {key: reading.pop(key) for key in NOT_FOR_READING if key in reading}
    timing = {key: reading.pop(key) for key in OF_DESIGN if key in reading}
    design = Design(**timing, by=reading.pop("context", ()))
    reading["columns"] = [name for name in (design.delay, design.position, *design.by) if name]
    trials = read_table(tables, **reading) if tables else two_item_table()
    subjects = "subject" in trials
    make_plan(
        trials,
        out.parent,
        rivals=True,
        subjects=subjects,
        sampler=sampler,
        threads=threads,
        design=design,
        **fitting,
    ).save(out)


if __name__ == "__main__":
    with harness.job() as job:
        set_target(
            list(job.input),
            Path(job.output[0]),
            job.params.options,
            SamplerSettings(**job.params.sampler),
            job.threads,
        )
