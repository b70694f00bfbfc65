"""The correct/swap/guess mixture (Bays, Catalao & Husain 2009, J Vis 9(10):7).

A response is von Mises about the cued item, von Mises about one of the others, or uniform.
`stan/mixture.stan` holds the priors.
"""

import logging
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from misrecall import circular, progress, storage
from misrecall.behaviour.chances import Chances
from misrecall.behaviour.groups import (
    SUMMARY_COLUMNS,
    group_name,
    group_rows,
    label_coordinates,
    natural,
)
from misrecall.errors import InputError
from misrecall.settings import SamplerSettings
from misrecall.stan import diagnostics, engines
from misrecall.trials import cued_and_others, require, response_errors, set_sizes

log = logging.getLogger(__name__)

PARAMETERS = ("kappa", "p_target", "p_swap", "p_guess")


@dataclass(frozen=True)
class Mixture:
    """One set of parameters. On a trial with one item, `p_swap` is shared out among the rest."""

    kappa: float
    p_target: float
    p_swap: float
    p_guess: float

    def density(
        self, to_target: NDArray[np.float64], to_others: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """The density of each response, from its errors as `response_errors` gives them."""
        others = np.isfinite(to_others).sum(-1)
        swap = np.nansum(circular.von_mises_density(to_others, self.kappa), -1)
        total = (
            self.p_target * circular.von_mises_density(to_target, self.kappa)
            + self.p_swap * swap / np.maximum(others, 1)
            + self.p_guess / (2 * np.pi)
        )
        return total / (1 - self.p_swap * (others == 0))

    def sample(self, trials: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """The same stimuli, with simulated responses."""
        return Chances.of_mixture(trials, *astuple(self)).sample(trials, rng)


def fit_mixture(
    trials: xr.Dataset,
    *,
    by: Sequence[str] = (),
    hierarchical: bool = False,
    swaps: bool = True,
    sampler: SamplerSettings | None = None,
    threads: int = 1,
) -> xr.DataTree:
    """The posterior of each group of trials that share their values of the variables `by`.

    If `hierarchical`, each value of the variable `subject` has its own parameters, and the main
    ones describe the typical subject. Without `swaps` it is the two-component model of Zhang &
    Luck (2008). `docs/formats.md` lists the result's variables.
    """
    sampler, by = sampler or SamplerSettings(), [by] if isinstance(by, str) else list(by)
    needed = ["report", "cued", "response", *by, *["subject"] * hierarchical]
    require(trials, *needed, purpose="the mixture fit")
    attrs = storage.derived_from(trials, sampler) | {"hierarchical": int(hierarchical)}
    groups = {
        labels: (group_name(by, labels), trials[needed].isel(trial=rows))
        for labels, rows in group_rows(trials, by).items()
    }
    for name, group in groups.values():
        check_group(name, group, hierarchical)

    parts = []
    with progress.counter("mixture fit", len(groups)) as advance:
        for name, group in groups.values():
            if not swaps:
                alone = cued_and_others(group, "report")[0][:, None]
                group = group.drop_dims("item").assign(
                    report=(("trial", "item"), alone), cued=0 * group["cued"]
                )
            parts.append(_fit_group(name, group, hierarchical, sampler, threads))
            advance(name)
    coords = label_coordinates(by, list(groups))
    tree = {
        name: xr.concat([part[name] for part in parts], "group", join="outer").assign_coords(coords)
        for name in parts[0]
    }
    attrs |= {"engine": engines.choose_engine(sampler.engine), "seed": sampler.seed}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs)} | tree)


def summarise(fit: xr.DataTree, *, subjects: bool = False) -> pd.DataFrame:
    """Posterior means, SDs and central 95% intervals: a row for each group and parameter.

    With `subjects`, a hierarchical fit's rows are those of each subject.
    """
    posterior, checks = fit["posterior"].to_dataset(), fit["diagnostics"].to_dataset()
    rows = []
    for index in range(posterior.sizes["group"]):
        group, check = posterior.isel(group=index), checks.isel(group=index)
        labels = dict(zip(group["by"].to_numpy(), group["label"].to_numpy(), strict=True))
        for member in sorted(group["subject"].to_numpy(), key=natural) if subjects else [""]:
            count = check["subject_trials"].sel(subject=member) if subjects else check["trials"]
            for name in PARAMETERS if count > 0 else ():
                draws = group[f"subject_{name}"].sel(subject=member) if subjects else group[name]
                lower, upper = np.quantile(draws, [0.025, 0.975])
                warning = "; ".join(diagnostics.problems(check))
                values = (name, float(draws.mean()), lower, upper, float(draws.std()), int(count))
                rows.append(
                    labels
                    | ({"subject": member} if subjects else {})
                    | dict(zip(SUMMARY_COLUMNS, (*values, warning), strict=True))
                )
    return pd.DataFrame(rows)


def posterior_mean(fit: xr.DataTree) -> Mixture:
    """The mean parameters of a fit with one group."""
    posterior = fit["posterior"].to_dataset().squeeze("group")
    return Mixture(*(float(posterior[name].mean()) for name in PARAMETERS))


def stan_data(trials: xr.Dataset, subject: NDArray[np.int64], hierarchical: bool) -> dict[str, Any]:
    """The data block of `mixture.stan`. `subject` counts from 0 on each trial."""
    to_target, to_others = response_errors(trials)
    to_others = to_others[:, np.isfinite(to_others).any(0)]
    swaps = to_others.size > 0
    if not swaps:
        to_others = np.full((len(to_target), 1), np.nan)
    present, order, count = (
        np.isfinite(to_others),
        subject.argsort(stable=True),
        np.bincount(subject),
    )
    return {
        "trials": len(to_target),
        "subjects": len(count),
        "hierarchical": int(hierarchical),
        "swaps": int(swaps),
        "others": to_others.shape[1],
        "first": 1 + count.cumsum() - count,
        "count": count,
        "single": np.bincount(subject, ~present.any(1)),
        "to_target": np.cos(to_target[order]) - 1,
        "to_other": np.nan_to_num(np.cos(to_others[order]) - 1),
        "share": (present / np.maximum(present.sum(1, keepdims=True), 1))[order],
    }


def check_group(name: str, trials: xr.Dataset, hierarchical: bool) -> None:
    if hierarchical and len(np.unique(trials["subject"])) < 2:
        raise InputError(
            f"{storage.origin(trials)} ({name}) has one subject, and a hierarchical fit needs "
            "several. Leave out --subject."
        )
    sizes = np.unique(set_sizes(trials))
    if len(sizes) > 1:
        log.warning(
            "Set sizes %s share one fit (%s). To fit each apart, use --by set_size.",
            *(", ".join(map(str, sizes)), name),
        )
    if trials.sizes["trial"] < 30:
        log.warning(
            "Only %d trials (%s): the estimates are rough.",
            *(trials.sizes["trial"], name),
        )


def _fit_group(
    name: str, trials: xr.Dataset, hierarchical: bool, sampler: SamplerSettings, threads: int
) -> dict[str, xr.Dataset]:
    who = trials["subject"].to_numpy() if hierarchical else np.zeros(trials.sizes["trial"])
    subjects, subject = np.unique(who.astype(str), return_inverse=True)
    data = stan_data(trials, subject, hierarchical)
    size, rng = 2 + data["swaps"], np.random.default_rng(sampler.seed)
    starts = [
        {
            "centre": rng.normal([2.0, -2.0, -2.0][:size], 0.5),
            "spread": rng.uniform(0.2, 0.6, size * hierarchical),
            "deviation": rng.normal(0, 0.5, (size, len(subjects) * hierarchical)),
        }
        for _ in range(sampler.chains)
    ]
    acceptance = 0.95 if hierarchical else 0.9
    draws = engines.sample(
        engines.PROGRAMS / "mixture.stan", data, starts, sampler, threads, acceptance
    )

    centre, by_draw = draws.parameters["centre"], ("chain", "draw")
    posterior = xr.Dataset({key: (by_draw, v) for key, v in _natural_scale(centre).items()})
    groups = diagnostics.groups(draws, f"THE MIXTURE FIT ({name})")
    checks = groups["diagnostics"].assign(trials=len(subject))
    if hierarchical:
        spread, deviation = draws.parameters["spread"], draws.parameters["deviation"]
        own = _natural_scale(centre[..., None] + spread[..., None] * deviation)
        posterior = posterior.assign_coords(subject=subjects).assign(
            {f"subject_{key}": ((*by_draw, "subject"), v) for key, v in own.items()}
        )
        checks["subject_trials"] = xr.DataArray(data["count"], {"subject": subjects})
    numbered = groups["sample_stats"].coords
    return groups | {"posterior": posterior.assign_coords(numbered), "diagnostics": checks}


def _natural_scale(linked: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    """From Stan's log κ and log-odds, on axis 2."""
    kappa, guess, *rest = np.exp(np.moveaxis(linked, 2, 0))
    swap = rest[0] if rest else np.zeros_like(guess)
    total = 1 + guess + swap
    return dict(zip(PARAMETERS, (kappa, 1 / total, swap / total, guess / total), strict=True))
