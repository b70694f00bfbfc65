"""`misrecall fit`: a behavioural model, fitted to a table."""

import re
import sys
from pathlib import Path
from typing import Literal

from misrecall.commands.options import SAMPLER, TABLE, SamplerOptions, TableOptions, cores
from misrecall.commands.printing import show


def fit(
    table: Path,
    /,
    *,
    out: Path,
    model: Literal["three_component", "two_component", "bns"] = "three_component",
    method: Literal["stan", "ml"] = "stan",
    compare: bool = False,
    options: TableOptions = TABLE,
    sampler: SamplerOptions = SAMPLER,
) -> None:
    """Estimate precision, swaps and guesses from a table of trials.

    Parameters
    ----------
    table
        Text, a spreadsheet, or a MATLAB or R file, with one row for each trial.
    out
        The folder for summary.csv and the rest.
    model
        two_component has no swaps. In bns they are a free function of distance.
    method
        ml is maximum likelihood, and answers in seconds. For bns it is Laplace's approximation.
    compare
        Also compare the models on held-out trials.
    """
    trials = options.read(table, out)
    from misrecall import storage
    from misrecall.behaviour import fitting
    from misrecall.behaviour.comparison import compare_models

    storage.check_writable(out)
    models = compare_models(trials, by=options.by, sampler=sampler.settings()) if compare else None
    result = fitting.fit(
        trials,
        model=model,
        method=method,
        by=options.by,
        subjects=options.subject is not None,
        sampler=sampler.settings(),
        threads=cores(),
    )
    result.save(out)
    hidden = r"sd$|warning$|source$|circular_sd_.*_(lower|upper)$"
    show(result.summary[[n for n in result.summary if n in options.by or not re.match(hidden, n)]])
    if models is not None:
        storage.save_table(models, out / "models.csv")
        show(models.drop(columns="seed"))
    print(f"Wrote {out / 'summary.csv'}", file=sys.stderr)
