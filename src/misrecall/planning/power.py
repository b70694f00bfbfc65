"""How often a t test on the subjects' maximum-likelihood estimates finds an effect."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from misrecall.behaviour.model import Array
from misrecall.errors import InputError
from misrecall.planning import resampling
from misrecall.planning.settings import PlanSettings


def describe_test(settings: PlanSettings) -> str:
    kind = "Welch's t test" if settings.between else "paired t test"
    return f"two-sided {kind} at α = {settings.alpha:g}"


def power_rows(
    first: Array,
    second: Array,
    unchanged: Array,
    subjects: Sequence[int],
    between: bool,
    alpha: float,
    rng: np.random.Generator,
) -> list[dict]:
    """From each person's estimate in both conditions, and in the second without the effect."""
    fitted = np.isfinite(first + second + unchanged)
    people, groups = int(fitted.sum()), 2 if between else 1
    if people < groups * max(subjects):
        raise InputError(f"Only {people} simulated people could be fitted. Give more --trials.")
    pools, rows = resampling.pools(people, rng), []
    first, second, unchanged = (own[fitted][pools] for own in (first, second, unchanged))
    for count in subjects:
        enrolled = resampling.enrolments(people, count, groups, rng)
        power = resampling.share(rejects(first, second, enrolled, alpha))
        false = resampling.share(rejects(first, unchanged, enrolled, alpha))
        rows.append(
            {
                "subjects": count,
                **dict(zip(("power", "lower", "upper"), power, strict=True)),
                **dict(
                    zip(("no_effect", "no_effect_lower", "no_effect_upper"), false, strict=True)
                ),
                "failed": 1 - fitted.mean(),
            }
        )
    return rows


def rejects(first: Array, second: Array, enrolled: Array, alpha: float) -> np.ndarray:
    """As (experiment, pool). With one group enrolled the test is paired, and with two Welch's."""
    count = enrolled[0, 0].sum()
    if len(enrolled) == 1:
        difference, variance = _mean_and_variance(second - first, enrolled[0], count)
        return np.abs(difference) > special.stdtrit(count - 1, 1 - alpha / 2) * np.sqrt(variance)
    mean, variance = _mean_and_variance(first, enrolled[0], count)
    other_mean, other_variance = _mean_and_variance(second, enrolled[1], count)
    total = variance + other_variance
    freedom = (count - 1) * total**2 / (variance**2 + other_variance**2)
    return special.stdtr(freedom, -np.abs(other_mean - mean) / np.sqrt(total)) < alpha / 2


def _mean_and_variance(values: Array, enrolled: Array, count: float) -> tuple[Array, Array]:
    """Each experiment's mean, and that mean's estimated variance."""
    mean = enrolled @ values / count
    return mean, np.maximum(enrolled @ values**2 / count - mean**2, 1e-18) / (count - 1)
