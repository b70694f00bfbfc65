"""`misrecall fit`: a behavioural model, fitted to a table."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from misrecall.behaviour import models
from misrecall.commands.fit_printing import show_tables
from misrecall.commands.options import (
    EFFECTS,
    SAMPLER,
    TABLE,
    EffectOptions,
    SamplerOptions,
    TableOptions,
    cores,
)
from misrecall.fit_report.settings import FitSettings

MODEL_HELP = "\n\n".join(f"{name}: {models.description(name)}" for name in models.names())


def fit(
    table: list[Path],
    /,
    *,
    out: Path,
    model: Annotated[str, Parameter(help=MODEL_HELP)] = models.DEFAULT,
    method: Literal["stan", "ml"] = "stan",
    compare: bool = False,
    rank: str | None = None,
    loo: bool = False,
    options: TableOptions = TABLE,
    effects: EffectOptions = EFFECTS,
    sampler: SamplerOptions = SAMPLER,
) -> None:
    """Estimate precision, swaps and guesses from a table of trials.

    Parameters
    ----------
    table
        Text, a spreadsheet, or a MATLAB, R or SPSS file, with one row for each trial. Or several.
    out
        The folder for report.html, summary.csv and the rest.
    method
        ml answers in seconds: by maximum likelihood, or with --subject by approximating the same
        hierarchical posterior that stan samples.
    compare
        Also compare the mixture models on held-out trials.
    rank
        Also rank these models and --model by AIC and BIC: names with commas between, or all.
    loo
        Also score the fit by PSIS-LOO. With --rank, each of those models is sampled and scored too.
    """
    ranked = (rank,) if rank else ()
    asked = FitSettings(
        model=model, method=method, compare=compare, rank=ranked, loo=loo, **effects.arguments()
    )
    asked.check()
    if not asked.needs_non_targets:
        options = replace(options, without_non_targets=True)
    trials = options.read(table, out, asked.columns)
    from misrecall.fit_report.steps import fit_into

    fit_into(
        out,
        trials,
        asked,
        by=options.by,
        subjects=options.subject is not None,
        sampler=sampler.settings(),
        threads=cores(),
        show=show_tables,
    )
    print(f"Wrote {out / 'report.html'} and {out / 'summary.csv'}", file=sys.stderr)
