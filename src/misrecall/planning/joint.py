"""Both conditions of a person in one fit, as `fit --method ml --formula` makes it."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import xarray as xr

from misrecall.behaviour import formulas, models
from misrecall.behaviour.fitting import fit
from misrecall.behaviour.model import Array
from misrecall.errors import InputError
from misrecall.planning.population import Population

CONDITIONS = "ab"
AT_ONCE = 100  # people in one call of `fit`, whose time grows faster than their number


def labelled(session: xr.Dataset, person: int, condition: int) -> xr.Dataset:
    labels = {"subject": str(person + 1), "condition": CONDITIONS[condition]}
    size = session.sizes["trial"]
    return session.assign({name: ("trial", np.full(size, own)) for name, own in labels.items()})


def check(population: Population, texts: Sequence[str], effect: str) -> None:
    """The formulas must be able to show the effect, and must tell the set sizes apart."""
    own = [text for text in texts if effect in (formulas.parse(text).parameter, "p_target")]
    if "condition" not in formulas.columns(own):
        raise InputError(
            f"No formula lets {effect} differ between the conditions. "
            f"Add --formula '{effect.replace('p_target', 'p_guess')} ~ condition'."
        )
    several = len(population.design.set_sizes) > 1
    apart = not models.load(population.model).spans_set_sizes
    if several and apart and "set_size" not in formulas.columns(texts):
        raise InputError(
            "These formulas would give all set sizes the same parameters. "
            "Add set_size to them, or give one --set-size."
        )


def changes(
    population: Population,
    sessions: Sequence[Callable[[int], xr.Dataset]],
    people: int,
    texts: Sequence[str],
    effect: str,
) -> Array:
    """Each person's difference between their two sessions, averaged over set sizes."""
    shown = np.array(population.design.set_sizes)[population.shown(effect)].astype(str)
    found = np.full(people, np.nan)
    for start in range(0, people, AT_ONCE):
        parts = [
            labelled(session(person), person, condition)
            for person in range(people)[start : start + AT_ONCE]
            for condition, session in enumerate(sessions)
        ]
        trials = xr.concat(parts, "trial")
        with _without_warnings():
            fitted = fit(trials, model=population.model, method="ml", subjects=True, formulas=texts)
        rows = fitted.tables["summary_by_subject"].query("parameter == @effect")
        if "set_size" in rows:
            rows = rows[rows["set_size"].isin(shown)]
        means = rows.groupby(["condition", "subject"])["mean"].mean()
        change = means[CONDITIONS[1]] - means[CONDITIONS[0]]
        found[change.index.astype(int) - 1] = change
    return found


@contextmanager
def _without_warnings() -> Iterator[None]:
    """Among hundreds of simulated people, some estimates are bound to lie on a limit."""
    logger = logging.getLogger("misrecall.behaviour")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
