"""`misrecall fit`: from trials to a description of their errors."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal, get_args

import numpy as np
import pandas as pd
import xarray as xr

from misrecall import circular, storage
from misrecall.behaviour import models, predictive
from misrecall.errors import InputError
from misrecall.plotting import predictive as figure
from misrecall.plotting.style import save_figure
from misrecall.settings import SamplerSettings
from misrecall.trials import require, set_sizes

Model = Literal["three_component", "two_component", "bns"]
Method = Literal["stan", "ml"]
TABLES = ("summary", "summary_by_subject", "swap_function", "trial_probabilities", "models")


@dataclass(frozen=True)
class Fit:
    """A fitted model. Its tables are those of `docs/fit.md`."""

    summary: pd.DataFrame
    summary_by_subject: pd.DataFrame | None
    swap_function: pd.DataFrame | None
    _fitted: models.Fitted
    _by: list[str]
    _seed: int

    @cached_property
    def trial_probabilities(self) -> pd.DataFrame:
        trials, labels = self._fitted.trials, ["subject", *self._by]
        return predictive.trial_probabilities(trials, self._fitted.chances(), labels)

    def save(self, out: Path | str) -> None:
        """Write the tables, the posterior or the estimates, and the predictive figure."""
        out, fitted = Path(out), self._fitted
        stored = "estimates.nc" if "log_likelihood" in self.summary else "posterior.nc"
        storage.save(fitted.stored, out / stored)
        tables = {f"{name}.csv": getattr(self, name, None) for name in TABLES}
        for name, table in tables.items():
            if table is not None:
                storage.save_table(table, out / name)
        check = predictive.predictive_check(fitted.trials, fitted.chances(), self._by, self._seed)
        save_figure(
            figure.draw, check.assign_attrs(caption=figure.CAPTION), out / "figures" / "predictive"
        )
        # What an earlier fit left here would pass for a part of this one.
        for name in {*tables, "estimates.nc", "posterior.nc"} - {stored}:
            if tables.get(name) is None and storage.is_ours(out / name):
                (out / name).unlink()


def fit(
    trials: xr.Dataset,
    *,
    model: Model = "three_component",
    method: Method = "stan",
    by: Sequence[str] = (),
    subjects: bool = False,
    sampler: SamplerSettings | None = None,
    threads: int = 1,
) -> Fit:
    """Fit a model to each group of trials that share their values of the variables `by`.

    `method="ml"` answers in seconds. With `subjects`, each value of the variable `subject` has
    parameters of its own. `set_size` is counted, so it needs no variable.
    """
    sampler, by = sampler or SamplerSettings(), [by] if isinstance(by, str) else list(by)
    for name, value, kind in [("model", model, Model), ("method", method, Method)]:
        if value not in get_args(kind):
            raise InputError(f"Unknown {name} {value!r}. Use one of: {', '.join(get_args(kind))}.")
    require(trials, "report", "cued", "response", purpose="the fit")
    if "set_size" not in trials:
        trials = trials.assign(set_size=("trial", set_sizes(trials)))
    require(trials, *by, *["subject"] * subjects, purpose="the fit")

    swaps = model != "two_component"
    if model == "bns" and subjects:
        raise InputError(
            "BNS has no hierarchy. Leave out --subject to pool the subjects, or name their column "
            "with --by to fit each apart."
        )
    if model == "bns":
        fitted = models.swap_functions(trials, by, method == "ml", sampler, threads)
        by = list(dict.fromkeys([*by, "set_size"]))
    elif method == "ml":
        fitted = models.likeliest_mixture(trials, by, swaps, subjects, sampler.seed)
    else:
        fitted = models.sampled_mixture(trials, by, swaps, subjects, sampler, threads)
    fitted.stored.attrs["model"] = model
    each = fitted.tables.get("summary_by_subject")
    return Fit(
        _with_spread(fitted.tables["summary"], trials),
        None if each is None else _with_spread(each, trials),
        fitted.tables.get("swap_function"),
        fitted,
        by,
        sampler.seed,
    )


def _with_spread(summary: pd.DataFrame, trials: xr.Dataset) -> pd.DataFrame:
    """Beside each κ, the circular SD that it means, in the table's own unit and space."""
    unit = json.loads(trials.attrs.get("reader_settings", "{}")).get("unit", "radians")
    scale = (
        trials.attrs.get("period_degrees", 360) / 360 * (180 / np.pi if unit == "degrees" else 1)
    )
    kappas = summary[["mean", "upper", "lower"]].where(summary["parameter"] == "kappa")
    spread = scale * circular.standard_deviation(kappas.to_numpy())
    names = [f"circular_sd_{unit}{suffix}" for suffix in ("", "_lower", "_upper")]
    return summary.assign(**dict(zip(names, spread.T, strict=True)), source=trials.attrs["source"])
