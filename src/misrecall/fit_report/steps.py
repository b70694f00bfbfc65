"""From trials to a fit's folder. The command and the workflow both take these steps."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

from misrecall import console, out_folder, storage
from misrecall.behaviour import fitting, models
from misrecall.behaviour.comparison import compare_models
from misrecall.behaviour.loo import with_rivals
from misrecall.behaviour.ranking import rank_models
from misrecall.fit_report import page
from misrecall.fit_report.settings import FitSettings
from misrecall.settings import SamplerSettings

Tables = Mapping[str, pd.DataFrame]


def fit_into(
    out: Path,
    trials: xr.Dataset,
    asked: FitSettings,
    *,
    by: Sequence[str],
    subjects: bool,
    sampler: SamplerSettings,
    threads: int,
    show: Callable[[Tables], None] | None = None,
) -> None:
    """`show` is given the tables as they come."""
    files = out_folder.files_of_fit(
        subjects=subjects,
        displays="display" in trials,
        effects=any(asked.effects.values()),
        compare=asked.compare,
        rank=bool(asked.rank),
        loo=asked.loo,
    )
    files += [*page.FIGURE_FILES, *(f"{name}.csv" for name in models.load(asked.model).tables)]
    comparisons: dict[str, pd.DataFrame] = {}

    def keep(found: Tables) -> None:
        """Each comparison is saved at once, since the next may take long."""
        for name, table in found.items():
            storage.save_table(table, out / f"{name}.csv")
        comparisons.update(found)
        if show:
            show(found)

    with out_folder.claimed(out, files):
        page.check_no_networks(out)
        with console.collected_warnings() as warnings:
            result = fitting.fit(
                trials,
                model=asked.model,
                method=asked.method,
                by=by,
                subjects=subjects,
                sampler=sampler,
                threads=threads,
                **asked.effects,
            )
            held_out = {}
            if asked.compare:
                held_out["models"] = compare_models(trials, by=by, sampler=sampler)
        page.save(out, result)
        if show:
            show(result.tables)
        keep(held_out)
        # The doubts about other models are in their own rows, and are no warnings about this fit.
        if asked.rank:
            keep(rank_models(trials, asked.ranked, by=by, subjects=subjects))
        if asked.loo:
            scores = with_rivals(
                result,
                trials,
                asked.ranked,
                by=by,
                subjects=subjects,
                sampler=sampler,
                threads=threads,
            )
            keep({"loo": scores})
        page.write(out, result, comparisons, warnings)
