"""`misrecall fit`: a behavioural model, fitted to a table."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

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
from misrecall.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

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
    loo
        Also score the fit by PSIS-LOO. With --rank, each of those models is sampled and scored too.
    """
    ranked = models.listed(f"{model},{rank}") if rank else []
    models.check_name(model)
    if loo and method == "ml" and not ranked:
        raise InputError("--loo scores a posterior. Leave out --method ml, or add --rank MODELS.")
    if not compare and all(models.load(name).target_only for name in [model, *ranked]):
        options = replace(options, without_non_targets=True)
    trials = options.read(table, out, effects.columns())
    from misrecall import console, out_folder, storage
    from misrecall.behaviour import fitting
    from misrecall.behaviour.comparison import compare_models
    from misrecall.behaviour.loo import with_rivals
    from misrecall.behaviour.ranking import rank_models
    from misrecall.plotting.pages.fit import write_fit_page

    by, subjects, settings = options.by, options.subject is not None, sampler.settings()
    files = out_folder.files_of_fit(
        subjects=subjects,
        displays=options.display is not None,
        effects=effects != EFFECTS,
        compare=compare,
        rank=bool(ranked),
        loo=loo,
    )
    files += [f"{name}.csv" for name in models.load(model).tables]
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
                by=by,
                subjects=subjects,
                sampler=settings,
                threads=cores(),
                **effects.arguments(),
            )
            further = {}
            if compare:
                further["models"] = compare_models(trials, by=by, sampler=settings)
        out_folder.remove_ours(out, "report.html")
        result.save(out)
        show_tables(result.tables)
        tables = dict(result.tables)

        def keep(found: "dict[str, pd.DataFrame]") -> None:
            """Each comparison is saved at once, since the next may take long."""
            for name, own in found.items():
                storage.save_table(own, out / f"{name}.csv")
            show_tables(found)
            tables.update(found)

        keep(further)
        if ranked:
            keep(rank_models(trials, ranked, by=by, subjects=subjects))
        if loo:
            scores = with_rivals(
                result, trials, ranked, by=by, subjects=subjects, sampler=settings, threads=cores()
            )
            keep({"loo": scores})
        write_fit_page(out, trials, tables, warnings, model=model, method=method, seed=sampler.seed)
    print(f"Wrote {out / 'report.html'} and {out / 'summary.csv'}", file=sys.stderr)
