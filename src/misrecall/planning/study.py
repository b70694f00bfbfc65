"""`misrecall plan`: what an experiment could show, found by simulating it."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import ValidationError

from misrecall import progress, storage
from misrecall.behaviour import models
from misrecall.behaviour.design.groups import as_names
from misrecall.behaviour.fitting import Fit
from misrecall.errors import InputError
from misrecall.planning import experiments, power, recovery
from misrecall.planning.design import MIXTURES, Design, Found, Person
from misrecall.planning.outlook import Outlook
from misrecall.planning.pilot import Pilot
from misrecall.planning.population import SPREAD, Population, typical_of
from misrecall.planning.settings import PlanSettings

log = logging.getLogger(__name__)

# Each use of chance has a stream of its own, so that one more question changes no other answer.
PEOPLE, POWER, SESSIONS, EXPERIMENTS, RIVALS, RANKING, EXAMPLE = range(7)
SLOW_PEOPLE = 2000  # the default limit for the power of a model that is slower than a mixture


def plan_experiment(
    source: str | Path | Fit = models.DEFAULT,
    *,
    values: Mapping[str, float | Sequence[float]] | None = None,
    where: Mapping[str, str | int] | None = None,
    spread: float | None = None,
    set_sizes: Sequence[int] = (),
    locations: int = 8,
    trials: Sequence[int] = (50, 100, 200),
    subjects: Sequence[int] = (10, 20, 40),
    effect: Mapping[str, float] | None = None,
    effect_sd: float | None = None,
    between: bool = False,
    formulas: Sequence[str] = (),
    alpha: float = 0.05,
    rank: Sequence[str] = (),
    simulations: int | None = None,
    rank_simulations: int | None = None,
    seed: int = 0,
    hierarchical: bool = False,
) -> Outlook:
    """Simulate an experiment, to see its parameter recovery, model recovery and power.

    `docs/planning.md` has the method.

    Parameters
    ----------
    source
        What to simulate: a model's name, the result of `fit`, or the `Path` of a stored fit.
    values
        The typical subject's parameters, for a model's name. A list has one for each set size.
    where
        The group to simulate, if the fit has several, as in `{"cue": "valid"}`.
    spread
        The SD of subjects on the log and log-odds scales. By default 0.3, or a fit's own subjects.
    set_sizes
        By default a fit's own. Otherwise 4, or 1, 2, 4 and 6 if a model explains set size.
    locations
        Places on the ring, for the models that use them.
    trials
        The numbers to try, for each subject at each set size and in each condition.
    subjects
        The numbers to try. With `between`, they are for each condition.
    effect
        What a second condition adds to one parameter, as in `{"p_guess": 0.05}`.
    effect_sd
        How much that effect varies between subjects. By default half of its size.
    between
        Each condition has subjects of its own. The t test is then Welch's, and otherwise paired.
    formulas
        Fit both conditions at once, as in "p_guess ~ condition", so that they share the other
        parameters. They can also name `set_size`. By default each condition is fitted apart.
    alpha
        The level of that two-sided test.
    rank
        Other models, to see whether AIC and BIC would tell them apart.
    simulations
        The most people to simulate for each number of trials. By default recovery takes 400, or
        10 times the most subjects, and power takes as many as make it known within 0.05.
    rank_simulations
        People simulated from each ranked model. By default 40, or twice the most subjects.
    seed
        Of every random draw.
    hierarchical
        The test is that of `fit` with subjects and formulas, in place of a t test on each
        subject's own maximum.

    Returns
    -------
    Outlook
        With the tables `parameter_recovery`, `power` and `model_recovery` (None if not asked for),
        and one simulated experiment as `trials`. Its `save(folder)` writes them, with a page.

    Examples
    --------
    >>> from misrecall import plan_experiment
    >>> outlook = plan_experiment(
    ...     "two_component", effect={"p_guess": 0.3}, trials=[100], subjects=[10], simulations=20
    ... )
    >>> outlook.power["power"].round(1).tolist()
    [1.0]
    """
    asked: dict[str, Any] = {
        "values": values or {},
        "where": where or {},
        "spread": spread,
        "set_sizes": set_sizes,
        "locations": locations,
        "trials": trials,
        "subjects": subjects,
        "effect": effect or {},
        "effect_sd": effect_sd,
        "between": between,
        "formulas": formulas,
        "hierarchical": hierarchical,
        "alpha": alpha,
        "rank": rank,
        "simulations": simulations,
        "rank_simulations": rank_simulations,
    }
    return run(source, checked(asked), seed)


def checked(asked: Mapping[str, Any]) -> PlanSettings:
    try:
        return PlanSettings.model_validate(asked)
    except ValidationError as error:
        first = error.errors()[0]
        place = f"{first['loc'][0]} is {first['input']!r}: " if first["loc"] else ""
        reason = first["msg"].removeprefix("Value error, ")
        raise InputError(f"Cannot plan this. {place}{reason}.") from None


def run(source: str | Path | Fit, settings: PlanSettings, seed: int) -> Outlook:
    pilot = None if isinstance(source, str) else Pilot.of(source, settings.where)
    model = pilot.model if pilot else str(source)
    candidates = models.listed(",".join([model, *as_names(settings.rank)]))
    population = _population(model, pilot, candidates, settings)
    _check(population, candidates, settings)

    people = population.draw(settings.people, np.random.default_rng([seed, PEOPLE]), evenly=True)
    estimates, powers = [], []
    for trials in settings.trials:
        fits = _fitted(population, people, trials, seed)
        estimates += recovery.estimate_rows(population, trials, people, fits)
        if settings.effect:
            powers += _power(population, trials, settings, seed)

    tables = {"recovery_by_person": pd.DataFrame(estimates)}
    tables["parameter_recovery"] = recovery.parameter_recovery(
        tables["recovery_by_person"], settings.subjects
    )
    if powers:
        tables["power"] = pd.DataFrame(powers)
    if len(candidates) > 1:
        tables["model_recovery"] = _model_recovery(population, candidates, settings, seed)
    tables = {name: table.assign(source="simulated", seed=seed) for name, table in tables.items()}
    example = _experiment(population, settings, seed)
    return Outlook(tables, example, population, pilot, settings, seed)


def _population(
    model: str, pilot: Pilot | None, candidates: Sequence[str], settings: PlanSettings
) -> Population:
    if not _can_simulate(model):
        raise InputError(
            f"{model} has a free function in place of parameters, so it cannot be simulated here. "
            "Use imm, whose swaps also fall with distance."
        )
    if pilot and settings.values:
        raise InputError("A fit brings its own parameters. Leave out --value, or give --model.")
    if settings.where and not pilot:
        raise InputError("--where chooses a group of a fit. Give --fit, or leave it out.")
    sizes = settings.set_sizes or (pilot.set_sizes if pilot else ())
    if pilot and not sizes:
        raise InputError("The fit does not say which set sizes to simulate. Give --set-size.")
    if not sizes:
        sizes = (1, 2, 4, 6) if any(models.load(n).spans_set_sizes for n in candidates) else (4,)
    if max(sizes) > settings.locations:
        raise InputError(f"{max(sizes)} items need as many places. Raise --locations.")
    period = int(pilot.attrs.get("period_degrees", 360)) if pilot else 360
    design = Design(sizes, settings.locations, period)
    typical = pilot.typical(sizes) if pilot else typical_of(model, design, settings.values)
    if pilot and settings.spread is None and len(subjects := pilot.subjects(sizes)) > 1:
        return Population(model, design, typical, subjects, 0)
    spread = SPREAD if settings.spread is None else settings.spread
    return Population(model, design, typical, [typical], spread)


def _check(population: Population, candidates: Sequence[str], settings: PlanSettings) -> None:
    shown = population.design.stimuli(max(settings.trials), np.random.default_rng(0))
    for name in candidates:
        objection = models.load(name).objection
        for part in population.design.parts(name, shown):
            if objection and (reason := objection(part)):
                raise InputError(
                    f"This design cannot identify {name}: {reason}. "
                    "Here the design is set by --set-size and --locations."
                )
    for name, amount in settings.effect.items():
        population.check_effect(name, amount)
        if settings.formulas:
            experiments.check(population, settings.formulas, name)


def _can_simulate(name: str) -> bool:
    model = models.load(name)
    return model.fit is None and model.with_shared is None


def _fitted(
    population: Population, people: list[Person], trials: int, seed: int
) -> list[Found | None]:
    fits, design = [], population.design
    with progress.counter("fitting simulated people", len(people)) as advance:
        for index, person in enumerate(people):
            rng = np.random.default_rng([seed, SESSIONS, trials, 0, index])
            fits.append(
                design.fitted(
                    population.model, design.sessions(population.model, [person], trials, rng)
                )
            )
            advance(f"{trials} trials")
    return fits


def _power(population: Population, trials: int, settings: PlanSettings, seed: int) -> list[dict]:
    ((name, amount),) = settings.effect.items()
    people = settings.simulations
    if people is None and population.model not in MIXTURES:
        people = max(SLOW_PEOPLE, settings.people)
    rows = power.simulate(
        experiments.Experiments(population, settings, trials, [seed, POWER, trials]),
        settings.subjects,
        people and people // (2 if settings.between else 1),
        f"experiments of {trials} trials",
    )
    if rough := [str(row["subjects"]) for row in rows if not row["known"]]:
        log.warning(
            "At %d trials, the power of %s subjects is NOT known to ±%g. Raise --simulations.",
            *(trials, ", ".join(rough), power.KNOWN),
        )
    labels = {"parameter": name, "effect": amount, "trials": trials}
    return [labels | row | {"test": experiments.describe_test(settings)} for row in rows]


def _model_recovery(
    population: Population, candidates: Sequence[str], settings: PlanSettings, seed: int
) -> pd.DataFrame:
    people = population.draw(
        settings.ranked_people, np.random.default_rng([seed, RIVALS]), evenly=True
    )
    simulated = [name for name in candidates if _can_simulate(name)]
    design, rows = population.design, []
    total = len(simulated) * len(settings.trials) * len(people)
    with progress.counter("ranking models", total) as advance:
        for index, model in enumerate(simulated):
            most = max(settings.trials)
            theirs = recovery.counterparts(population, model, people, most, [seed, RIVALS, 1])
            for trials in settings.trials:
                stream = [seed, RANKING, index, trials]
                found = recovery.scores(design, model, theirs, candidates, trials, stream, advance)
                rng = np.random.default_rng([seed, EXPERIMENTS, trials, 1 + index])
                for row in recovery.choice_rows(found, candidates, settings.subjects, rng):
                    rows.append({"simulated": model, "trials": trials} | row)
    return pd.DataFrame(rows)


def _experiment(population: Population, settings: PlanSettings, seed: int) -> xr.Dataset:
    """The trials of the smallest experiment, on which to try an analysis."""
    rng = np.random.default_rng([seed, EXAMPLE])
    people = experiments.conditions(population, settings, min(settings.subjects), True, rng)
    trials = experiments.Experiments(population, settings, min(settings.trials), []).sessions(
        people, rng
    )
    return trials.drop_vars("place").assign_attrs(storage.provenance("simulated", settings, seed))
