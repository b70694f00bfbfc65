"""`misrecall fit`: a behavioural model, fitted to a table."""

import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from misrecall.behaviour import models
from misrecall.commands.options import SAMPLER, TABLE, SamplerOptions, TableOptions, cores
from misrecall.commands.printing import show
from misrecall.errors import InputError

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
    options: TableOptions = TABLE,
    sampler: SamplerOptions = SAMPLER,
) -> None:
    """Estimate precision, swaps and guesses from a table of trials.

    Parameters
    ----------
    table
        Text, a spreadsheet, or a MATLAB or R file, with one row for each trial. Or several.
    out
        The folder for report.html, summary.csv and the rest.
    method
        ml is maximum likelihood, and answers in seconds. A model that has no maximum to find
        approximates its posterior instead.
    compare
        Also compare the mixture models on held-out trials.
    rank
        Also rank these models and --model by AIC and BIC: names with commas between, or all.
    """
    ranked = models.listed(f"{model},{rank}") if rank else []
    models.check_name(model)
    if not compare and not ranked and models.load(model).target_only:
        options = replace(options, without_non_targets=True)
    trials = options.read(table, out)
    from misrecall import console, out_folder, storage
    from misrecall.behaviour import fitting
    from misrecall.behaviour.comparison import compare_models
    from misrecall.behaviour.ranking import rank_models
    from misrecall.plotting.pages.fit import write_fit_page

    files = out_folder.files_of_fit(
        subjects=options.subject is not None, displays=options.display is not None
    )
    files += [f"{name}.csv" for name in models.load(model).tables]
    if compare:
        files.append("models.csv")
    if ranked:
        files += ["ranking.csv", "ranking_by_subject.csv"]
    with out_folder.claimed(out, files):
        if any(map(storage.is_ours, out.glob("networks/*/seed*/*.nc"))):
            raise InputError(
                f"{out} holds networks, and a fit there would replace their report. "
                "Choose another --out."
            )
        with console.collected_warnings() as warnings:
            result = fitting.fit(
                trials,
                model=model,
                method=method,
                by=options.by,
                subjects=options.subject is not None,
                sampler=sampler.settings(),
                threads=cores(),
            )
            comparison = None
            if compare:
                comparison = compare_models(trials, by=options.by, sampler=sampler.settings())
        out_folder.remove_ours(out, "report.html")
        result.save(out)
        hidden = r"sd$|(reading_)?warning$|source$|circular_sd_.*_(lower|upper)$"
        show(
            result.summary[
                [n for n in result.summary if n in options.by or not re.match(hidden, n)]
            ]
        )
        if "differences" in result.tables:
            print("\nDifferences within subjects:")
            show(result.tables["differences"].drop(columns=["warning", "source"]))
        if result.exchanges is not None:
            show(result.exchanges.drop(columns="source"))
        if comparison is not None:
            storage.save_table(comparison, out / "models.csv")
            show(comparison.drop(columns="seed"))
        if ranked:
            tables = rank_models(
                trials, ranked, by=options.by, subjects=options.subject is not None
            )
            for name, ranking in tables.items():
                storage.save_table(ranking, out / f"{name}.csv")
            show(tables["ranking"].drop(columns=["trials", "aic", "bic", "warning", "source"]))
        tables = result.tables | ({} if comparison is None else {"models": comparison})
        write_fit_page(out, trials, tables, warnings, model=model, method=method, seed=sampler.seed)
    print(f"Wrote {out / 'report.html'} and {out / 'summary.csv'}", file=sys.stderr)
