"""Whether fits of a design give back the parameters, and the model, that made its trials."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from misrecall.behaviour import models
from misrecall.errors import InputError
from misrecall.planning import resampling
from misrecall.planning.design import Design, Found, Person
from misrecall.planning.population import Population

CRITERIA = ("aic", "bic")


def estimate_rows(
    population: Population, trials: int, truths: Sequence[Person], fits: Sequence[Found | None]
) -> list[dict]:
    """Each person's true and fitted values. A failed fit has no estimate."""
    sizes = list(map(str, population.design.set_sizes))
    if models.load(population.model).spans_set_sizes:
        sizes = ["all"]
    rows = []
    for name in population.typical:
        for index in np.flatnonzero(population.shown(name)[: len(sizes)]):
            for person, (truth, found) in enumerate(zip(truths, fits, strict=True)):
                rows.append(
                    {
                        "parameter": name,
                        "set_size": sizes[index],
                        "trials": trials,
                        "person": person,
                        "truth": truth[name][index],
                        "estimate": found.person[name][index] if found else np.nan,
                        "doubtful": bool(found and found.doubtful[index]),
                    }
                )
    return rows


def parameter_recovery(estimates: pd.DataFrame, subjects: Sequence[int]) -> pd.DataFrame:
    """`rmse` is that of the mean of so many subjects' estimates, about their true mean."""
    rows = []
    keys = ["parameter", "set_size", "trials"]
    for labels, of_group in estimates.groupby(keys, sort=False):
        fitted = of_group.dropna(subset="estimate")
        errors = fitted["estimate"] - fitted["truth"]
        varies = min(fitted["truth"].std(), fitted["estimate"].std()) > 1e-9
        correlation = fitted["truth"].corr(fitted["estimate"], "spearman") if varies else np.nan
        for count in (1, *subjects):
            rows.append(
                {
                    **dict(zip(keys, labels, strict=True)),
                    "subjects": count,
                    "truth": of_group["truth"].mean(),
                    "bias": errors.mean(),
                    "rmse": np.sqrt(errors.mean() ** 2 + errors.var(ddof=0) / count),
                    "median_error": errors.abs().median() if count == 1 else np.nan,
                    "correlation": correlation if count == 1 else np.nan,
                    "doubtful": of_group["doubtful"].mean(),
                    "failed": of_group["estimate"].isna().mean(),
                }
            )
    return pd.DataFrame(rows)


def counterparts(
    population: Population, rival: str, people: Sequence[Person], trials: int, seed: Sequence[int]
) -> list[Person]:
    """The rival's account of each person: its fit to one of their sessions."""
    if rival == population.model:
        return list(people)
    design, found = population.design, []
    for index, person in enumerate(people):
        rng = np.random.default_rng([*seed, index])
        if fit := design.fitted(rival, design.sessions(population.model, [person], trials, rng)):
            found.append(fit.person)
    if not found:
        raise InputError(f"{rival} could not be fitted to any simulated person. Leave it out.")
    return [found[index % len(found)] for index in range(len(people))]


def scores(
    design: Design,
    model: str,
    people: Sequence[Person],
    candidates: Sequence[str],
    trials: int,
    seed: Sequence[int],
    advance: Callable[[str], None],
) -> np.ndarray:
    """As (criterion, candidate, person). A fit that failed cannot win."""
    found = np.full((len(CRITERIA), len(candidates), len(people)), np.inf)
    for index, person in enumerate(people):
        session = design.sessions(model, [person], trials, np.random.default_rng([*seed, index]))
        for column, candidate in enumerate(candidates):
            if fit := design.fitted(candidate, session):
                found[:, column, index] = fit.aic, fit.bic
        advance(f"{model}, {trials} trials")
    return found


def choice_rows(
    found: np.ndarray, candidates: Sequence[str], subjects: Sequence[int], rng: np.random.Generator
) -> list[dict]:
    """How often each candidate has the least total over an experiment's subjects."""
    people, failed = found.shape[-1], np.isinf(found[0]).mean(1)
    resampled = np.nan_to_num(found, posinf=1e12)[..., resampling.pools(people, rng)]
    rows = []
    for count in (1, *subjects):
        enrolled = resampling.enrolments(people, count, rng)
        for criterion, outcomes in zip(CRITERIA, resampled, strict=True):
            totals = enrolled @ outcomes
            # Rounding must not decide between models that are the same in this design.
            best = totals <= totals.min(0) + 1e-3
            credit = best / best.sum(0)
            for index, candidate in enumerate(candidates):
                share, lower, upper = resampling.share(credit[index])
                rows.append(
                    {
                        "subjects": count,
                        "criterion": criterion,
                        "chosen": candidate,
                        "share": share,
                        "lower": lower,
                        "upper": upper,
                        "failed": failed[index],
                    }
                )
    return rows
