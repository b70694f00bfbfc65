"""Each trial's log density, for fits that ask for it thousands of times."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from misrecall.behaviour import shifts
from misrecall.behaviour.cells import Cell, Indices
from misrecall.behaviour.model import Array, Model, Values

LEAST_DENSITY = 1e-300
STEP = 1e-3  # of numerical derivatives, as a share of a parameter's `scale`


def log_total(kinds: Array) -> Array:
    return np.log(np.fmax(kinds.sum(1), LEAST_DENSITY))


def slopes(log_density: Callable[[Array], Array], linked: Array, scales: Array) -> Array:
    """Of each trial's log density along each parameter's link scale, as (parameter, trial)."""
    steps = np.diag(STEP * scales)[..., None]
    rises = [log_density(linked + own) - log_density(linked - own) for own in steps]
    return np.array(rises) / (2 * STEP * scales[:, None])


class LogDensity:
    """Trials with one number in `cell_of` must share every value, but for those of `shifts`."""

    def __init__(self, model: Model, trials: xr.Dataset, cell_of: Indices) -> None:
        self.model, self.trials = model, trials
        whole = Cell.of(trials, located="probe" in model.needs)
        self.cells = [(np.arange(len(whole)), whole)]
        if not model.elementwise:
            found = pd.Series(cell_of).groupby(cell_of).indices.values()
            self.cells = [(rows, whole.take(rows)) for rows in found]

    def __call__(self, values: Values) -> Array:
        model, plain = self.model, shifts.unshifted(values)
        is_shifted = len(plain) < len(values)
        if model.cell_density is None:
            return log_total(shifts.shifted(model, is_shifted).density(self.trials, values))
        bias, pull = shifts.offsets(self.trials, values)
        logs = np.zeros(len(bias))
        for rows, cell in self.cells:
            if is_shifted:
                items = cell.items + bias[rows, None]
                items[:, 0] += pull[rows]
                cell = replace(cell, items=items)
            own = plain if model.elementwise else {n: v[rows[0]] for n, v in plain.items()}
            logs[rows] = log_total(model.cell_density(cell, **own))
        return logs
