"""Many experiments from one pool of simulated people, since ranking models is slow.

An experiment takes people without replacement, so it is a true sample of the population. The pool
is itself a sample, and resampling it shows how far that could move a result.
"""

import numpy as np

from misrecall.trials import Array

EXPERIMENTS, POOLS = 2000, 200


def enrolments(people: int, subjects: int, rng: np.random.Generator) -> Array:
    """1 for those who take part, as (experiment, person)."""
    if subjects == 1:
        return np.eye(people)
    place = rng.permuted(np.tile(np.arange(people), (EXPERIMENTS, 1)), axis=1)
    return (place < subjects).astype(float)


def pools(people: int, rng: np.random.Generator) -> np.ndarray:
    """As (person, pool): first the pool itself, and then its bootstrap samples."""
    return np.column_stack([np.arange(people), rng.integers(people, size=(people, POOLS))])


def share(outcomes: np.ndarray) -> tuple[float, float, float]:
    """The share of true (experiment, pool) outcomes, and its 95% interval."""
    observed, *others = outcomes.mean(0)
    lower, upper = np.quantile(others, [0.025, 0.975])
    return observed, min(lower, observed), max(upper, observed)
