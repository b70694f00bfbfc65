"""BNS as a regression, for subjects, formulas, priors, a bias and serial dependence.

The formulas are for κ and for the two odds. Every condition and subject shares the shape of the
swap function, so `swap_odds` is its level: its geometric mean over the distances that were shown.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from misrecall.behaviour import effects, formulas, posteriors, stan_lines
from misrecall.behaviour.cells import Cell
from misrecall.behaviour.chances import by_type
from misrecall.behaviour.groups import group_rows
from misrecall.behaviour.model import DRAWS, Array, Fitted, Request, Values
from misrecall.behaviour.models import bns
from misrecall.errors import InputError
from misrecall.trials import probe_distances, set_sizes

LINES = stan_lines.Lines(
    data="""
    int<lower=1> items;
    matrix<upper=0>[trials, items] to_item; // cos(error) - 1, with the target first
    matrix<lower=0, upper=1>[trials, items] present;
    int<lower=1> distances;
    array[items, trials] int<lower=1, upper=distances> distance;
    int<lower=1> harmonics;
    matrix[distances, harmonics] basis;
    real<lower=0> information;
    """,
    transformed_data="""
    vector[harmonics] squared_frequency = square(linspaced_vector(harmonics, 1, harmonics));
    """,
    shared={"shape": len(bns.FREQUENCIES), "kernel": 2},
    before="vector[distances] profile_odds;\n" + bns.STAN_PROFILE,
    likelihood="""
    real kappa = exp(own[1]);
    real peak = exp(kappa - log_modified_bessel_first_kind(0, kappa));
    real guess = exp(own[2]);
    vector[distances] odds_at = exp(own[3]) * profile_odds;
    vector[count[s]] recall = exp(kappa * to_item[a:b, 1]);
    vector[count[s]] total = rep_vector(1 + guess, count[s]);
    for (j in 2:items) {
      vector[count[s]] odds = present[a:b, j] .* odds_at[distance[j, a:b]];
      recall += odds .* exp(kappa * to_item[a:b, j]);
      total += odds;
    }
    target += sum(log((peak * recall + guess) ./ total));
    """,
)
PRIORS = {"kappa": "normal(3, 1.5)", "guess_odds": "normal(-3, 2)", "swap_odds": "normal(-3, 2)"}
PROBABILITIES = ("p_target", "p_swap", "p_guess")


def profile_data(distances: Array) -> dict[str, Any]:
    return bns.profile_data(bns.place_of(distances[np.isfinite(distances)]), len(distances))


def stan_data(trials: xr.Dataset) -> dict[str, Any]:
    cell = Cell.of(trials, located=True)
    used = slice(cell.shown)
    return {
        **profile_data(probe_distances(trials)),
        "items": cell.shown,
        "to_item": np.nan_to_num(cell.cosines[:, used] - 1),
        "present": np.isfinite(cell.items[:, used]).astype(float),
        "distance": 1 + bns.place_of(np.nan_to_num(cell.distances[:, used].T)),
    }


def flat_density(trials: xr.Dataset, values: Values) -> Array:
    """With no effect of distance, which is enough to check a design."""
    odds = values["swap_odds"][:, None] * np.isfinite(probe_distances(trials))
    return bns.density(trials, values | {"swap_odds": odds})


REGRESSION = replace(
    bns.MODEL,
    parameters=tuple(replace(own, prior=PRIORS[own.name]) for own in bns.MODEL.parameters),
    density=flat_density,
    # It is only ever put into a regression, so it has no code of its own.
    program=stan_lines.ModelProgram("swap_function.stan", "", LINES, stan_lines.shifted(LINES)),
    stan_data=stan_data,
    informed=None,
)


def fit(trials: xr.Dataset, request: Request, wanted: effects.Wanted) -> Fitted:
    """A parameter without a formula has a value at each set size, as in a plain fit."""
    if request.method != "stan":
        raise InputError(
            "BNS needs --method stan for --subject, a formula, a prior or a bias. To fit each "
            "subject apart, name their column with --by."
        )
    trials = bns.without_single_items(trials)
    apart = [name for name in request.by if name != "set_size"]
    sizes = set_sizes(trials)
    if all(np.ptp(sizes[rows]) for rows in group_rows(trials, apart).values()):
        terms = "0 + set_size" + (" + (0 + set_size || subject)" if request.subjects else "")
        usual = {name: formulas.parse(f"{name} ~ {terms}") for name in PRIORS}
        wanted = replace(wanted, formulas=usual | wanted.formulas)
    else:
        apart.append("set_size")
    fitted = effects.fit(REGRESSION, trials, replace(request, by=apart), wanted)

    trials, groups = fitted.trials, group_rows(fitted.trials, apart)
    nodes = list(fitted.stored.children.values()) if apart else [fitted.stored]
    distances, profiles, bands = probe_distances(trials), [], []
    for (labels, rows), node in zip(groups.items(), nodes, strict=True):
        posterior = node["posterior"].to_dataset()
        shared = {name: posterior[name].to_numpy() for name in LINES.shared}
        profile = np.exp(bns.log_profile(shared, profile_data(distances[rows])))
        posterior["profile"] = ("chain", "draw", "distance"), profile
        node["posterior"] = posterior = posterior.assign_coords(distance=bns.DISTANCES)
        profiles.append(profile.reshape(-1, len(bns.DISTANCES)))
        bands += _bands(posterior, distances[rows], dict(zip(apart, labels, strict=True)))

    def draws(count: int = DRAWS) -> Iterator[Values]:
        present, place = np.isfinite(distances), bns.place_of(np.nan_to_num(distances))
        chosen = posteriors.spaced(len(profiles[0]), count)
        for draw, values in zip(chosen, fitted.draws(count), strict=True):
            odds = values["swap_odds"][:, None] * present
            for rows, profile in zip(groups.values(), profiles, strict=True):
                odds[rows] *= profile[draw, place[rows]]
            yield values | {"swap_odds": odds}

    shaped = replace(fitted, draws=draws)
    tables = {"summary": _with_probabilities(shaped), "swap_function": pd.concat(bands)}
    return replace(shaped, tables=fitted.tables | tables)


def _bands(posterior: xr.Dataset, seen: Array, labels: dict[str, str]) -> list[pd.DataFrame]:
    """The typical subject's swap function in each condition, as `bns.swap_band` gives it."""
    odds = (posterior["swap_odds"] * posterior["profile"]).drop_vars("label", errors="ignore")
    attrs = {"least_distance": np.nanmin(seen), "greatest_distance": np.nanmax(seen)}
    tables = []
    for index, own in enumerate(posterior["label"].to_numpy()):
        one = {
            "/": xr.Dataset(attrs=attrs),
            "posterior": xr.Dataset({"swap_odds": odds.isel(condition=index)}),
        }
        named = labels | dict(zip(posterior["factor"].to_numpy().tolist(), own, strict=True))
        tables.append(bns.band_table(xr.DataTree.from_dict(one), named))
    return tables


def _with_probabilities(fitted: Fitted) -> pd.DataFrame:
    """The summary, with the mixture's probabilities averaged over each condition's trials."""
    summary, conditions = fitted.tables["summary"], group_rows(fitted.trials, fitted.by)
    drawn = []
    for values in fitted.draws(10 * DRAWS):
        target = np.ones(len(values["kappa"]))
        kinds = by_type(np.column_stack([target, values["swap_odds"], values["guess_odds"]]))
        drawn.append([kinds[rows].mean(0) for rows in conditions.values()])
    parts = []
    for (key, rows), each in zip(conditions.items(), np.stack(drawn, axis=2), strict=True):
        labels = dict(zip(fitted.by, key, strict=True))
        own = summary[(summary[list(labels)] == list(key)).all(axis=1)]
        added = [
            posteriors.summary_row(labels, name, draws, len(rows), own["warning"].iloc[-1])
            for name, draws in zip(PROBABILITIES, each, strict=True)
        ]
        parts += [own, pd.DataFrame(added)]
    return pd.concat([*parts, summary[summary["mean"].isna()]], ignore_index=True)
