"""A bias and serial dependence, which move where any model's items are recalled.

The bias moves every item. Serial dependence moves the target towards the previous trial's, by
α (x/w) exp(½ − x²/2w²), where x is that target minus this one: the peak is α, at x = w. The next
trial's target has a pull of its own. It cannot have been seen, so it is the control.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from misrecall import circular, storage
from misrecall.behaviour.model import Array, Model, Parameter, Values
from misrecall.errors import InputError
from misrecall.trials import cued_and_others, require

BIAS = Parameter("bias", "of every report", "identity", 0, (-np.pi, np.pi), "normal(0, 0.5)", 0.2)
SERIAL = Parameter(
    "serial",
    "the peak pull of the previous target",
    "identity",
    0,
    prior="normal(0, 0.1)",
    scale=0.1,
)
CONTROL = replace(SERIAL, name="serial_next", meaning="that of the next target, as a control")
WIDTH = Parameter(
    "serial_width", "the distance of that peak", "log", -0.4, prior="normal(-0.4, 0.4)", scale=0.4
)
NAMES = tuple(own.name for own in (BIAS, SERIAL, CONTROL, WIDTH))  # all are angles, in radians
NEIGHBOURS = {"to_previous": -1, "to_next": 1}  # the variables that serial dependence needs


def parameters(bias: bool, serial: bool) -> tuple[Parameter, ...]:
    found = [BIAS] if bias else []
    if serial:
        found += [SERIAL, CONTROL, WIDTH]
    return tuple(found)


def shifted(model: Model, bias: bool = False, serial: bool = False) -> Model:
    """The model, for scoring and simulating trials with these further values."""
    added = parameters(bias, serial)
    if not added:
        return model

    def density(trials: xr.Dataset, values: Values) -> Array:
        return model.density(_moved(trials, values), unshifted(values))

    def sample(trials: xr.Dataset, values: Values, rng: np.random.Generator) -> Array:
        return model.sample(_moved(trials, values), unshifted(values), rng)

    def reported(values: Values) -> Values:
        return model.reported(unshifted(values)) | {n: values[n] for n in NAMES if n in values}

    return replace(
        model,
        parameters=(*model.parameters, *added),
        density=density,
        sample=sample,
        reported=reported,
        cell_density=None,
    )


def unshifted(values: Values) -> Values:
    return {name: own for name, own in values.items() if name not in NAMES}


def offsets(trials: xr.Dataset, values: Values) -> tuple[Array, Array]:
    """On each trial: how far every item moves, and how much further the target does."""
    pull = np.zeros(trials.sizes["trial"])
    if SERIAL.name in values:
        for amplitude, neighbour in zip((SERIAL, CONTROL), NEIGHBOURS, strict=True):
            x = trials[neighbour].to_numpy() / values[WIDTH.name]
            pull += values[amplitude.name] * x * np.exp(0.5 - x**2 / 2)
    return values.get(BIAS.name, np.zeros_like(pull)), pull


def with_neighbours(trials: xr.Dataset, number: str | None, block: str | None) -> xr.Dataset:
    """Adds `NEIGHBOURS`: the previous and the next target minus this one, or 0 if there is none.

    Neighbours have the same subject and block, and numbers that differ by 1. So a trial that was
    dropped leaves a gap, and never passes its place to another.
    """
    within = [name for name in ("subject" if "subject" in trials else None, block) if name]
    require(trials, *within, *filter(None, [number]), purpose="serial dependence")
    labels = [trials[name].to_numpy().astype(str) for name in within]
    place = np.arange(trials.sizes["trial"])
    if number is not None:
        place = _numbers(trials, number, labels)
    elif "source_line" in trials:  # lines start anew in each file
        lines = trials["source_line"].to_numpy()
        place = np.append(0, np.where(np.diff(lines) == 1, 1, 2).cumsum())

    target, _ = cued_and_others(trials, "report")
    known, added = pd.MultiIndex.from_arrays([*labels, place]), {}
    for name, step in NEIGHBOURS.items():
        row = known.get_indexer(pd.MultiIndex.from_arrays([*labels, place + step]))
        added[name] = "trial", np.where(row >= 0, circular.wrap(target[row] - target), 0)
    if (row < 0).all():
        raise InputError(
            f"No two trials of {storage.origin(trials)} follow each other, which serial dependence "
            "needs. Name the column that counts them 1, 2, 3, … with --trial-number."
        )
    if np.ptp(target) == 0:
        raise InputError(
            f"Serial dependence needs the targets themselves, and in {storage.origin(trials)} "
            "they are all the same. Name their column with --target."
        )
    return trials.assign(added)


def _numbers(trials: xr.Dataset, name: str, labels: Sequence[np.ndarray]) -> np.ndarray:
    numbers = pd.to_numeric(trials[name].to_numpy(), errors="coerce")
    if not (numbers == np.round(numbers)).all():
        raise InputError(f"--trial-number {name} needs a whole number on every trial.")
    if (repeated := pd.MultiIndex.from_arrays([*labels, numbers]).duplicated()).any():
        raise InputError(
            f"{storage.origin(trials)} has {name} {numbers[repeated.argmax()]:g} more than once. "
            "Name the columns within which it counts, with --subject and --block."
        )
    return numbers.astype(int)


def _moved(trials: xr.Dataset, values: Values) -> xr.Dataset:
    bias, pull = offsets(trials, values)
    report = trials["report"].transpose("trial", "item").to_numpy()
    is_target = np.arange(report.shape[1]) == trials["cued"].to_numpy()[:, None]
    moved = report + bias[:, None] + pull[:, None] * is_target
    return trials.assign(report=(("trial", "item"), moved))
