"""When a trial's outcome is settled, from twin trials. It needs no model of the code."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

State = TypeVar("State")
RESAMPLES = 200


def commitment_curve(
    start: Callable[[np.random.Generator], State],
    step: Callable[[State, int, np.random.Generator], State],
    outcome: Callable[[State], NDArray[np.floating]],
    steps: int,
    after: Sequence[int],
    seed: int = 0,
) -> xr.Dataset:
    """The share of an outcome's variance that is settled after some numbers of steps.

    A trial's twin has the same stimuli and the same chance up to a step, and fresh chance from then
    on. The correlation of their outcomes is the commitment.

    Parameters
    ----------
    start
        `start(rng)` draws the first state of all trials.
    step
        `step(state, index, rng)` gives the next state. `index` counts from 0. It draws all chance
        from `rng`, and does not change `state`.
    outcome
        `outcome(state)` gives a number for each trial, from the last state. A pair with a NaN is
        left out.
    steps
        The length of a trial.
    after
        The numbers of steps that twins share.
    seed
        Of all chance.

    Returns
    -------
    xarray.Dataset
        `commitment`, with a 95% bootstrap interval from `lower` to `upper`, over `after`. It is NaN
        if the outcome never varies.

    Examples
    --------
    A random walk of four steps has settled a quarter more of its end with each step.

    >>> import numpy as np
    >>> from misrecall.analysis.commitment import commitment_curve
    >>> curve = commitment_curve(
    ...     start=lambda rng: np.zeros(5000),
    ...     step=lambda state, index, rng: state + rng.normal(size=5000),
    ...     outcome=lambda state: state,
    ...     steps=4,
    ...     after=[2, 4],
    ... )
    >>> curve["commitment"].to_numpy().round(1)
    array([0.5, 1. ])
    """
    rng = np.random.default_rng(seed)
    state, shared = start(rng), {}
    for index in range(steps):
        if index in after:
            shared[index] = state
        state = step(state, index, rng)
    shared[steps], first = state, outcome(state)

    rows = []
    for count in after:
        state = shared[count]
        for index in range(count, steps):
            state = step(state, index, rng)
        twins = np.column_stack([first, outcome(state)]).astype(float)
        twins = twins[np.isfinite(twins).all(1)]
        again = [_correlation(rng.choice(twins, len(twins))) for _ in range(RESAMPLES)]
        rows.append([_correlation(twins), *np.quantile(again, [0.025, 0.975])])
    names = ("commitment", "lower", "upper")
    curves = {
        name: ("after", values) for name, values in zip(names, np.transpose(rows), strict=True)
    }
    return xr.Dataset(curves, {"after": list(after)}, {"seed": seed})


def _correlation(twins: NDArray[np.floating]) -> float:
    if not len(twins) or not twins.std(0).all():
        return np.nan
    return float(np.corrcoef(twins.T)[0, 1])
