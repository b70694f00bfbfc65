"""`misrecall plan`: what an experiment could show, found by simulating it."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import ValidationError

from misrecall import progress, storage
from misrecall.behaviour import models
from misrecall.behaviour.fitting import Fit
from misrecall.behaviour.groups import as_names
from misrecall.behaviour.model import Array
from misrecall.errors import InputError
from misrecall.planning import joint, power, recovery
from misrecall.planning.design import Design, Found, Person
from misrecall.planning.outlook import Outlook
from misrecall.planning.pilot import Pilot
from misrecall.planning.population import SPREAD, Population, typical_of
from misrecall.planning.settings import PlanSettings

# Each use of chance has a stream of its own, so that one more question changes no other answer.
PEOPLE, EFFECTS, SESSIONS, EXPERIMENTS, RIVALS, RANKING, EXAMPLE = range(7)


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
) -> Outlook:
    """Simulate an experiment, to see its parameter recovery, model recovery and power.

    Every simulated subject is fitted by maximum likelihood. `docs/planning.md` has the method.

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
        People simulated for recovery and power. By default 400, or 10 times the most subjects.
    rank_simulations
        People simulated from each ranked model. By default 40, or twice the most subjects.
    seed
        Of every random draw.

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

    people = population.draw(settings.people, np.random.default_rng([seed, PEOPLE]))
    conditions = _conditions(population, people, settings, seed)
    estimates, powers = [], []
    for trials in settings.trials:
        sessions = [_sessions(population, own, trials, k, seed) for k, own in enumerate(conditions)]
        apart = sessions[:1] if settings.formulas else sessions
        fits = _fitted(population, apart, len(people), trials)
        estimates += recovery.estimate_rows(population, trials, conditions[0], fits[0])
        if settings.effect:
            compared = _compared(population, sessions, fits, settings)
            powers += _power(population, conditions, compared, trials, settings, seed)

    tables = {"recovery_by_person": pd.DataFrame(estimates)}
    tables["parameter_recovery"] = recovery.parameter_recovery(
        tables["recovery_by_person"], settings.subjects
    )
    if powers:
        tables["power"] = pd.DataFrame(powers)
    if len(candidates) > 1:
        tables["model_recovery"] = _model_recovery(population, candidates, settings, seed)
    tables = {name: own.assign(source="simulated", seed=seed) for name, own in tables.items()}
    example = _experiment(population, conditions, settings, seed)
    return Outlook(tables, example, population, pilot, settings, seed)


def _population(
    model: str, pilot: Pilot | None, candidates: Sequence[str], settings: PlanSettings
) -> Population:
    if models.load(model).fit is not None:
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
            joint.check(population, settings.formulas, name)


def _conditions(
    population: Population, people: list[Person], settings: PlanSettings, seed: int
) -> list[list[Person]]:
    """The people in the first condition, in the second, and in the second with no mean effect."""
    if not settings.effect:
        return [people]
    ((name, amount),) = settings.effect.items()
    sd = abs(amount) / 2 if settings.effect_sd is None else settings.effect_sd
    # A person's own part of the effect is split evenly, so that with no mean effect the two
    # conditions are alike even where a range cuts them short.
    halves = np.random.default_rng([seed, EFFECTS]).normal(0, sd / 2, len(people))
    return [
        [population.changed(own, name, change) for own, change in zip(people, changes, strict=True)]
        for changes in (-halves, halves + amount, halves)
    ]


def _sessions(
    population: Population, people: list[Person], trials: int, condition: int, seed: int
) -> Callable[[int], xr.Dataset]:
    """Gives a person's session, which is made when it is needed, and is the same each time."""

    def session(index: int) -> xr.Dataset:
        rng = np.random.default_rng([seed, SESSIONS, trials, condition, index])
        return population.design.session(population.model, people[index], trials, rng)

    return session


def _fitted(
    population: Population, sessions: list[Callable[[int], xr.Dataset]], people: int, trials: int
) -> list[list[Found | None]]:
    fits: list[list[Found | None]] = [[] for _ in sessions]
    with progress.counter("fitting simulated people", len(sessions) * people) as advance:
        for condition, index in np.ndindex(len(sessions), people):
            session = sessions[condition](index)
            fits[condition].append(population.design.fitted(population.model, session))
            advance(f"{trials} trials")
    return fits


def _compared(
    population: Population,
    sessions: list[Callable[[int], xr.Dataset]],
    fits: list[list[Found | None]],
    settings: PlanSettings,
) -> list[Array]:
    """Each person's estimate in the three conditions. Formulas give differences from the first."""
    (name,), (first, *others) = settings.effect, sessions
    if settings.formulas:
        changes = [
            joint.changes(population, (first, own), settings.people, settings.formulas, name)
            for own in others
        ]
        return [np.zeros(settings.people), *changes]
    shown = population.shown(name)
    return [
        np.array([fit.person[name][shown].mean() if fit else np.nan for fit in own]) for own in fits
    ]


def _power(
    population: Population,
    conditions: list[list[Person]],
    compared: list[Array],
    trials: int,
    settings: PlanSettings,
    seed: int,
) -> list[dict]:
    ((name, amount),) = settings.effect.items()
    shown = population.shown(name)
    true = [np.mean([person[name][shown] for person in own]) for own in conditions]
    first, second, unchanged = compared
    rng = np.random.default_rng([seed, EXPERIMENTS, trials])
    rows = power.power_rows(
        first, second, unchanged, settings.subjects, settings.between, settings.alpha, rng
    )
    labels = {"parameter": name, "effect": amount, "trials": trials}
    notes = {"planted": true[1] - true[0], "estimated": np.nanmean(second - first)}
    return [labels | row | notes | {"test": power.describe_test(settings)} for row in rows]


def _model_recovery(
    population: Population, candidates: Sequence[str], settings: PlanSettings, seed: int
) -> pd.DataFrame:
    people = population.draw(settings.ranked_people, np.random.default_rng([seed, RIVALS]))
    simulated = [name for name in candidates if models.load(name).fit is None]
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


def _experiment(
    population: Population, conditions: list[list[Person]], settings: PlanSettings, seed: int
) -> xr.Dataset:
    """The trials of the smallest experiment, on which to try an analysis."""
    rng, count, sessions = np.random.default_rng([seed, EXAMPLE]), min(settings.subjects), []
    for condition, people in enumerate(conditions[:2]):
        start = condition * count * settings.between
        for index in range(start, start + count):
            own = population.design.session(
                population.model, people[index], min(settings.trials), rng
            )
            sessions.append(joint.labelled(own, index, condition))
    return xr.concat(sessions, "trial").assign_attrs(
        storage.provenance("simulated", settings, seed)
    )
