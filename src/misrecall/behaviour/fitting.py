"""`misrecall fit`: from trials to a description of their errors."""

import json
import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import xarray as xr

from misrecall import circular, out_folder, storage
from misrecall.behaviour import models
from misrecall.behaviour.design import building, matrices, shifts
from misrecall.behaviour.design.groups import as_names, group_name, warn_if_pooled
from misrecall.behaviour.design.request import Request, Wanted
from misrecall.behaviour.exchanges import reciprocity
from misrecall.behaviour.inference import routes
from misrecall.behaviour.inference.failures import fit_each
from misrecall.behaviour.models.base import Method, Model
from misrecall.behaviour.results import curves, joining, predictive, stored
from misrecall.behaviour.results.fitted import ROW, Fitted
from misrecall.behaviour.targets.bias import warn_if_biased
from misrecall.errors import InputError
from misrecall.plotting import predictive as figure
from misrecall.plotting.style import save_figure
from misrecall.settings import SamplerSettings
from misrecall.stan import diagnostics as sampling
from misrecall.trials import require, set_sizes

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Fit:
    """A fitted model, as `fit` gives it. `docs/fit.md` describes the tables' columns.

    Attributes
    ----------
    tables
        The summaries and any tables of the model's own, by name.
    """

    tables: dict[str, pd.DataFrame]
    # For the package's own comparisons, pages and simulations. They are no part of the stable API.
    model: Model = field(repr=False)
    state: Fitted = field(repr=False)
    seed: int = field(repr=False)
    plain_model: Model = field(repr=False)  # without any bias or serial dependence

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each group and parameter."""
        return self.tables["summary"]

    @property
    def summary_by_subject(self) -> pd.DataFrame | None:
        """The same for each subject, if they were told apart."""
        return self.tables.get("summary_by_subject")

    @property
    def swap_function(self) -> pd.DataFrame | None:
        """Swaps over distance, if the model has such a function."""
        return self.tables.get("swap_function")

    @property
    def exchanges(self) -> pd.DataFrame | None:
        """Exchanges and reciprocity, if the trials have `display` and `order`."""
        return self.tables.get("exchanges")

    @property
    def effects(self) -> pd.DataFrame | None:
        """A row for each contrast that the formulas ask for."""
        return self.tables.get("effects")

    @property
    def priors(self) -> pd.DataFrame | None:
        """Those that Stan used, named as the argument `priors` takes them."""
        return self.tables.get("priors")

    @property
    def formulas(self) -> tuple[str, ...]:
        """Every parameter's formula, with the defaults filled in. A plain fit has none."""
        return self.state.formulas

    @property
    def failures(self) -> dict[str, str]:
        """Why a group or a subject was not fitted, by its name."""
        return self.state.failures

    @cached_property
    def diagnostics(self) -> pd.DataFrame | None:
        """A row for each run of Stan: its worst R-hat and sample sizes, and its divergences."""
        rows = []
        for node in self.state.stored.subtree:
            if "diagnostics" not in node.children or "settled" in node["diagnostics"]:
                continue
            checks = node["diagnostics"].to_dataset()
            runs = {node.attrs.get("group", "all trials"): checks}
            if "group" in checks.dims:
                by, labels = checks["by"].to_numpy().tolist(), checks["label"].to_numpy()
                runs = {
                    group_name(by, levels): checks.isel(group=n) for n, levels in enumerate(labels)
                }
            rows += [{"group": name, **sampling.as_row(run)} for name, run in runs.items()]
        return pd.DataFrame(rows) if rows else None

    @cached_property
    def posterior(self) -> xr.DataTree | None:
        """Labelled draws and each trial's log-likelihood, in ArviZ's groups. A maximum has none."""
        fitted = self._stored.get("posterior.nc")
        return None if fitted is None else stored.for_arviz(fitted, self.plain_model)

    @cached_property
    def trial_probabilities(self) -> pd.DataFrame:
        """Each trial's probability of being a target report, a swap or a guess."""
        fitted = self.state
        labels = ["subject", *fitted.by]
        return predictive.trial_probabilities(self.model, fitted.trials, fitted.draws(), labels)

    def save(self, out: Path | str) -> None:
        """Write the tables, the posterior or the estimates, and the predictive figure.

        Parameters
        ----------
        out
            A folder. An earlier fit's files there are replaced, all at once. If a file of your own
            is in the way, an `InputError` names it, and nothing is written.
        """
        storage.check_replaceable(Path(out), self.files)  # a refusal leaves no lock behind
        with out_folder.claimed(Path(out), self.files):
            self.replace(Path(out))

    def replace(self, out: Path, pointwise: bool = True) -> None:
        """As `save`, for a caller who holds the folder. The `pointwise` likelihoods are large."""
        storage.check_replaceable(out, self.files)
        with out_folder.replacing(out, earlier_files(out)) as staged:
            self.write(staged, pointwise)

    @property
    def files(self) -> list[str]:
        tables = [f"{name}.csv" for name in (*self.tables, "trial_probabilities")]
        return [*self._stored, *tables, *out_folder.figure_files("predictive")]

    @property
    def _stored(self) -> dict[str, Fitted]:
        """By the file's name. The quick hierarchical route has both."""
        found = {}
        for part in filter(None, [self.state, self.state.hierarchy]):
            has_draws = any(node.name == "posterior" for node in part.stored.subtree)
            found["posterior.nc" if has_draws else "estimates.nc"] = part
        return found

    def write(self, out: Path, pointwise: bool = True) -> None:
        """Write its `files` into a new folder."""
        fitted = self.state
        for name, part in self._stored.items():
            labelled = self.posterior if pointwise and name == "posterior.nc" else None
            storage.save(part.stored if labelled is None else labelled, out / name)
        for name, table in {**self.tables, "trial_probabilities": self.trial_probabilities}.items():
            storage.save_table(table, out / f"{name}.csv")
        check = predictive.predictive_check(
            self.model, fitted.trials, fitted.draws(), fitted.by, self.seed
        )
        save_figure(
            figure.draw, check.assign_attrs(caption=figure.CAPTION), out / "figures" / "predictive"
        )


def fit(
    trials: xr.Dataset,
    *,
    model: str = models.DEFAULT,
    method: Method = "stan",
    by: Sequence[str] = (),
    subjects: bool = False,
    sampler: SamplerSettings | None = None,
    threads: int = 1,
    formulas: Sequence[str] = (),
    priors: Sequence[str] = (),
    bias: bool = False,
    serial: bool = False,
    trial_number: str | None = None,
    block: str | None = None,
    stimulus_bias: bool = False,
    serial_response: bool = False,
) -> Fit:
    """Fit a behavioural model to trials, as `misrecall fit` does.

    Parameters
    ----------
    trials
        As from `read_table`: `report` (trial, item), `cued` and `response`.
    model
        One that `misrecall models` lists.
    method
        `stan` samples the posterior. `ml` answers in seconds: by maximum likelihood, or with
        subjects by approximating the same hierarchical posterior.
    by
        Variables of the trials. Each combination of their values is a group, fitted apart.
        `set_size` is counted, so it needs no variable.
    subjects
        Each value of the variable `subject` has parameters of its own.
    sampler
        How Stan samples. By default `SamplerSettings()`.
    threads
        How many chains run at once.
    formulas
        What each parameter depends on, as in "kappa ~ cue + (1 + cue | subject)". Their names are
        variables of the trials, which `read_table` keeps as `columns`. See `docs/effects.md`.
    priors
        In place of the defaults, as in "kappa ~ normal(2, 1)". A fit's `priors` lists their names.
    bias
        Adds the parameter `bias`, a constant turn of every report.
    serial
        Adds `serial`, the pull of the previous target, with `serial_next` as its control.
    trial_number
        For `serial`, the variable that counts the trials. By default their order is used.
    block
        For `serial`, the variable of blocks. No pull is fitted from one block to the next.
    stimulus_bias
        Lets the bias and the precision depend on the stimulus, and gives their curves.
    serial_response
        Adds `serial_response`, the pull of the previous response, beside those of `serial`.

    Returns
    -------
    Fit
        With the tables `summary`, `summary_by_subject`, `effects`, `priors`, `swap_function` and
        `trial_probabilities`. Its `save(folder)` writes them, with the fit itself and a figure of
        its predictions.

    Examples
    --------
    >>> from misrecall import example_trials, fit
    >>> summary = fit(example_trials(), method="ml").summary.set_index("parameter")
    >>> round(float(summary.loc["p_swap", "mean"]), 1)
    0.2
    """
    chosen = models.load(model)
    if method not in get_args(Method):
        raise InputError(f"Unknown method {method!r}. Use one of: {', '.join(get_args(Method))}.")
    request = Request(method, as_names(by), subjects, sampler or SamplerSettings(), threads)
    wanted = Wanted.read(
        as_names(formulas), as_names(priors), bias, serial, stimulus_bias, serial_response
    )
    trials = _validated(trials, model, request, wanted)
    if wanted.serial:
        trials = shifts.with_neighbours(trials, trial_number, block)
    elif trial_number or block:
        raise InputError("--trial-number and --block are for --serial. Add it, or leave them out.")

    if chosen.fit_effects is not None and (wanted or subjects):
        fitted = chosen.fit_effects(trials, request, wanted)
    elif chosen.fit is not None and not wanted:
        fitted = chosen.fit(trials, request)
    else:
        fitted = _fitted(chosen, trials, request, wanted)
    for part in filter(None, [fitted, fitted.hierarchy]):
        part.stored.attrs["model"] = model

    tables = dict(fitted.tables)
    for name in tables.keys() & {"summary", "summary_by_subject", "precision"}:
        if chosen.concentration is not None:
            tables[name] = _with_spread(tables[name], chosen.concentration, trials)
        if (wanted.bias or wanted.serial) and name != "precision":
            tables[name] = _with_degrees(tables[name], trials)
    for name in tables.keys() - {"priors", "swap_function"}:
        tables[name] = tables[name].assign(source=trials.attrs["source"])
    if doubts := json.loads(trials.attrs.get("reader_findings", "[]")):
        told = " ".join(doubt["text"] for doubt in doubts)
        tables["summary"] = tables["summary"].assign(reading_warning=told)
    if "display" in trials and "order" in trials:
        tables |= reciprocity.tables(trials, request.by)
    moved = shifts.shifted(chosen) if wanted.bias or wanted.serial else chosen
    return Fit(tables, moved, fitted, request.sampler.seed, chosen)


def _validated(trials: xr.Dataset, name: str, request: Request, wanted: Wanted) -> xr.Dataset:
    require(trials, "report", "cued", "response", purpose="the fit")
    if "set_size" not in trials:
        trials = trials.assign(set_size=("trial", set_sizes(trials)))
    require(trials, *request.by, *["subject"] * request.subjects, purpose="the fit")
    if not request.subjects and not wanted.groups:
        warn_if_pooled(trials, request.by)
    model = models.load(name)
    model.check_needs(name, trials)
    if request.method not in model.methods:
        raise InputError(f"The model {name} needs --method {' or '.join(model.methods)}.")
    return trials.assign({ROW: ("trial", np.arange(trials.sizes["trial"]))})


def _fitted(model: Model, trials: xr.Dataset, request: Request, wanted: Wanted) -> Fitted:
    """Every group is checked before any is fitted, and one that fails spares the others."""
    if model.with_shared is not None:  # set sizes share its swap function
        count, trials = trials.sizes["trial"], building.with_non_targets(trials)
        if count > trials.sizes["trial"]:
            log.warning(
                "BNS leaves out the %d trials with one item.", count - trials.sizes["trial"]
            )
        request = replace(request, by=[name for name in request.by if name != "set_size"])
    if request.method == "ml" and wanted.groups and not request.subjects:
        # The levels after a bar stand for subjects, so each gets a maximum of its own.
        first, *others = (matrices.column(trials, name) for name in wanted.groups)
        if all(building.same_groups(first, other) for other in others):
            trials, request = (
                trials.assign(subject=("trial", first)),
                replace(request, subjects=True),
            )
    designs = building.designs(model, trials, request, wanted)
    chosen = {routes.route(design, request.method, wanted) for design in designs.values()}
    if not wanted.stimulus_bias:
        warn_if_biased(trials)
    if wanted:
        complete = (str(part.formula) for design in designs.values() for part in design.parts)
        log.info("Fitting %s", "; ".join(dict.fromkeys(complete)))
    inferred, failures = fit_each(
        designs,
        request.by,
        lambda design, _: routes.infer(design, request, wanted),
        "Stan fit" if chosen == {"stan"} else "quick fit" * (len(designs) > 1),
    )
    return joining.fitted(inferred, failures, trials, request, wanted)


def _with_degrees(summary: pd.DataFrame, trials: xr.Dataset) -> pd.DataFrame:
    """Beside a bias or a pull, which is in radians of the full circle, the stimulus's degrees."""
    names = ["mean", "lower", "upper"]
    angles = summary[names].where(summary["parameter"].isin(shifts.NAMES))
    degrees = angles * trials.attrs.get("period_degrees", 360) / (2 * np.pi)
    return summary.join(degrees.add_suffix("_degrees"))


def _with_spread(summary: pd.DataFrame, concentration: str, trials: xr.Dataset) -> pd.DataFrame:
    """Beside each κ, the circular SD that it means, in the table's own unit and space."""
    unit, scale = curves.unit_of(trials)
    kappas = summary[["mean", "upper", "lower"]].where(summary["parameter"] == concentration)
    spread = scale * circular.standard_deviation(kappas.to_numpy())
    names = [f"circular_sd_{unit}{suffix}" for suffix in ("", "_lower", "_upper")]
    return summary.assign(**dict(zip(names, spread.T, strict=True)))


def earlier_files(out: Path) -> list[str]:
    """Those that an earlier fit may have left, which would pass for a part of a new one."""
    files = out_folder.files_of_fit(**dict.fromkeys(out_folder.FIT_TABLES, True))
    if (out / "networks").exists() or not storage.is_ours(out / "summary.csv"):
        files.remove("report.html")  # it is not a fit's
    return files + [f"{table}.csv" for name in models.names() for table in models.load(name).tables]
