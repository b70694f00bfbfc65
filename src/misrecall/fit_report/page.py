"""One page for any fit, with everything inside it."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from misrecall import out_folder, storage
from misrecall.behaviour import models
from misrecall.behaviour.fitting import Fit, earlier_files
from misrecall.errors import InputError
from misrecall.fit_report import figure_rows, figures, words
from misrecall.fit_report.tables import as_text
from misrecall.plotting import pages
from misrecall.plotting.style import save_figure
from misrecall.settings import SamplerSettings
from misrecall.stan.diagnostics import LEAST_ESS, WORST_R_HAT

FIGURE_FILES = out_folder.figure_files(*figures.FIGURES)
UNSHOWN = (
    "bias",
    "precision",
    "serial",
    "effects_by_subject",
    "differences_by_subject",
)  # long, and drawn
MOST_WARNINGS = 4  # at the top of the page


def report_fit(
    fit: Fit,
    out: Path | str,
    *,
    ranking: Mapping[str, pd.DataFrame] | None = None,
    loo: pd.DataFrame | None = None,
    held_out: pd.DataFrame | None = None,
) -> Path:
    """Save a fit and any comparisons, with the page that `misrecall fit` writes.

    Parameters
    ----------
    fit
        From `fit`.
    out
        A folder. An earlier fit's files there are replaced or removed, and your own are kept.
    ranking
        From `rank_models`.
    loo
        From `compare_fits`.
    held_out
        From `compare_models`.

    Returns
    -------
    pathlib.Path
        Of `report.html`.

    Examples
    --------
    >>> from misrecall import example_trials, fit, report_fit
    >>> report_fit(fit(example_trials(200), model="sdm", method="ml"), "sdm").name
    'report.html'
    """
    out = Path(out)
    given = {**(ranking or {}), "loo": loo, "models": held_out}
    comparisons = {name: table for name, table in given.items() if table is not None}
    files = ["report.html", *FIGURE_FILES, *fit.files, *(f"{name}.csv" for name in comparisons)]
    with out_folder.claimed(out, files):
        check_no_networks(out)
        save(out, fit, comparisons)
    return out / "report.html"


def check_no_networks(out: Path) -> None:
    if any(map(storage.is_ours, out.glob("networks/*/seed*/*.nc"))):
        raise InputError(
            f"{out} holds networks, and a fit there would replace their report. "
            "Choose another --out."
        )


def save(
    out: Path, fit: Fit, comparisons: Mapping[str, pd.DataFrame], warnings: Sequence[str] = ()
) -> None:
    """In a claimed folder, replace all of an earlier fit at once."""
    with out_folder.replacing(out, earlier_files(out)) as staged:
        fit.write(staged)
        write(staged, fit, comparisons, warnings)


def write(
    out: Path, fit: Fit, comparisons: Mapping[str, pd.DataFrame], warnings: Sequence[str] = ()
) -> None:
    """Write the comparisons, report.html and its figures, beside the saved `fit`."""
    for name, table in comparisons.items():
        storage.save_table(table, out / f"{name}.csv")
    trials, stored = fit.state.trials, fit.state.stored.attrs
    attrs, model, tables = trials.attrs, stored["model"], {**fit.tables, **comparisons}
    drawn = figure_rows.gather(tables, trials)
    for name, data in drawn.items():
        draw, caption = figures.FIGURES[name]
        data.attrs = storage.derived_from(trials) | {"caption": caption}
        save_figure(draw, data, out / "figures" / name)

    method = "marginal" if "variation" in tables else "ml"
    sampler, runs = SamplerSettings(seed=fit.seed), fit.state.stored.subtree
    if fit.diagnostics is not None:
        method = "stan" if "r_hat" in fit.diagnostics else "laplace"
        sampler = SamplerSettings.model_validate_json(stored["settings"])
        tables["diagnostics"] = fit.diagnostics
    effects, each = tables.get("effects", tables.get("differences")), fit.summary_by_subject
    settings = json.loads(attrs.get("reader_settings", "{}"))
    settings.pop("without_non_targets", None)  # it only allows their absence
    pages.write_page(
        "fit.html",
        out / "report.html",
        model=model,
        description=models.description(model.partition(":")[0]),
        citation=models.load(model).citation,
        rivals=_rivals(model, comparisons),
        method=method,
        sampler=sampler,
        engine=next(filter(None, (run.attrs.get("engine") for run in runs)), ""),
        attrs=attrs,
        trials=trials.sizes["trial"],
        subjects=0 if each is None else each.dropna(subset="mean")["subject"].nunique(),
        groups=list(fit.state.by),
        formulas=fit.formulas,
        parameters=set(fit.summary["parameter"]),
        warnings=list(dict.fromkeys([*json.loads(attrs.get("reader_warnings", "[]")), *warnings])),
        most_warnings=MOST_WARNINGS,
        answer=words.answer(tables, trials),
        doubts=words.doubts(tables),
        # A subject's own maximum is often at a bound, and the hierarchy does not rest on it.
        in_doubt=words.doubts(tables, words.SUMMARIES[: 1 if fit.state.hierarchy else 2]),
        own_maxima=fit.state.hierarchy is not None,
        on_limits=words.on_limits(tables),
        diagnostics=fit.diagnostics,
        limits={"r_hat": WORST_R_HAT, "ess": LEAST_ESS},
        predictions=words.of_predictions(storage.load(out / "figures" / "predictive.nc")),
        effects="" if effects is None else words.of_effects(effects),
        verdicts=list(words.of_comparison(tables)),
        tables={name: as_text(table) for name, table in tables.items() if name not in UNSHOWN},
        figures={
            name: pages.embedded_figure(out / "figures" / name) for name in ["predictive", *drawn]
        },
        left_out=json.loads(attrs.get("rows_left_out", "{}")),
        settings={name: value for name, value in settings.items() if value},
    )


def _rivals(model: str, comparisons: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    """The citation of each other model. A fit that the user has named has none."""
    scored = [
        comparison.dropna(subset=list(set(comparison) & {"aic", "elpd"}))
        for comparison in comparisons.values()
    ]
    compared = dict.fromkeys(name for table in scored for name in table["model"])
    return {
        comparison: models.load(comparison).citation
        for comparison in compared
        if comparison != model and models.exists(comparison)
    }
