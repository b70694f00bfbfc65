"""`misrecall fit`: a behavioural model, fitted to a table."""

import re
import sys
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from misrecall.behaviour import models
from misrecall.commands.options import SAMPLER, TABLE, SamplerOptions, TableOptions, cores
from misrecall.commands.printing import show

MODEL_HELP = "\n\n".join(f"{name}: {models.description(name)}" for name in models.names())


def fit(
    table: Path,
    /,
    *,
    out: Path,
    model: Annotated[str, Parameter(help=MODEL_HELP)] = models.DEFAULT,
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
    method
        ml is maximum likelihood, and answers in seconds. A model that has no maximum to find
        approximates its posterior instead.
    compare
        Also compare the models on held-out trials.
    """
    models.check_name(model)
    trials = options.read(table, out)
    from misrecall import storage
    from misrecall.behaviour import fitting
    from misrecall.behaviour.comparison import compare_models

    storage.check_writable(out)
    comparison = None
    if compare:
        comparison = compare_models(trials, by=options.by, sampler=sampler.settings())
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
    if result.exchanges is not None:
        show(result.exchanges.drop(columns="source"))
    if comparison is not None:
        storage.save_table(comparison, out / "models.csv")
        show(comparison.drop(columns="seed"))
    print(f"Wrote {out / 'summary.csv'}", file=sys.stderr)
