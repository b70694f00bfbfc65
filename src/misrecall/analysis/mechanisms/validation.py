"""Every cross-validated analysis of one session, with its controls."""

from contextlib import suppress

import numpy as np
import xarray as xr

from misrecall import storage
from misrecall.analysis.mechanisms import decoding
from misrecall.analysis.mechanisms.population import LIKELY_CORRECT, LIKELY_SWAP, usable_tasks
from misrecall.analysis.mechanisms.projection import AXES, distances, project_window, projection
from misrecall.analysis.mechanisms.settings import ValidationSettings
from misrecall.analysis.stacking import stack
from misrecall.analysis.windows import PERIODS, period_index
from misrecall.errors import InputError

QUICK = 0.75  # the quantile of reaction times that the control keeps


def cross_validate(trials: xr.Dataset, settings: ValidationSettings | None = None) -> xr.Dataset:
    """Find when a session's swaps arise, by comparing them with held-out correct trials.

    Parameters
    ----------
    trials
        As for `fit_neural_mixture`.
    settings
        `ValidationSettings`: the folds and splits.

    Returns
    -------
    xarray.Dataset
        For each `task` with enough swaps: the `position` of correct trials and swaps over time, on
        an `axis` from the right representation (0) to a wrong one (1), and their difference in
        each `period`, the `effect`. `docs/formats.md` lists the controls beside them.

    Examples
    --------
    The session is simulated as for `fit_neural_mixture`.

    >>> from pathlib import Path
    >>> from misrecall.analysis.mechanisms.validation import cross_validate
    >>> from misrecall.papers.alleman.simulator import write_session
    >>> from misrecall.readers.recordings import read_session
    >>> from misrecall.recording_settings import SimulatorSettings, ValidationSettings
    >>> from misrecall.trials import swapped
    >>> write_session(Path("180501"), "misbinding", SimulatorSettings(trials=400, units=12))
    >>> trials = read_session([Path("180501")])
    >>> trials = trials.isel(trial=trials["task"] == "retro")
    >>> swap = trials["response"].copy(data=swapped(trials).astype(float))
    >>> trials = trials.assign(p_swap=swap, p_correct=1 - swap, p_guess=0 * swap)
    >>> effect = cross_validate(trials, ValidationSettings(folds=2, splits=2))["effect"]
    >>> effect.sel(task="retro", period="delay1", axis="misbound").item() > 0.25
    True
    """
    settings = settings or ValidationSettings()
    tasks = {task: _analyse(trials, task, settings) for task in usable_tasks(trials)[0]}
    return stack(tasks, "task").assign_attrs(storage.derived_from(trials, settings, settings.seed))


def _analyse(trials: xr.Dataset, task: str, settings: ValidationSettings) -> xr.Dataset:
    in_task, periods = trials.isel(trial=trials["task"] == task), list(PERIODS[task])
    indices = {}
    for period in periods:
        with suppress(InputError):  # binned files may lack an epoch, which is then left NaN
            indices[period] = period_index(trials, task, period)

    def by_period(rows: dict[str, object], dim: str, labels: list[str]) -> xr.DataArray:
        values = np.array([rows.get(period, np.full(len(labels), np.nan)) for period in periods])
        return xr.DataArray(values, {"period": periods, dim: labels})

    def effect(some: xr.Dataset) -> xr.DataArray:
        """How much further along each axis swaps lie than correct trials."""
        rows = {p: np.diff(project_window(some, i, settings))[:, 0] for p, i in indices.items()}
        return by_period(dict(rows), "axis", list(AXES))

    decoded = {p: i for p, i in indices.items() if p == "delay2" or (task, p) == ("pro", "delay1")}
    accuracy = {p: decoding.cue_accuracy(in_task, index, settings) for p, index in decoded.items()}
    last, reaction = period_index(trials, task, "delay2"), in_task.get("reaction_time")
    with_singles = trials.isel(trial=trials["cue_order"] == task)
    found = xr.Dataset(
        {
            "position": projection(in_task, settings),
            "effect": effect(in_task),
            "squared_distance": distances(in_task, last, settings),
            "cue_accuracy": by_period(dict(accuracy), "response_type", ["correct", "swap"]),
            "two_item_share": xr.DataArray(
                decoding.two_item_share(with_singles, last, settings),
                {"kind": ["single", "correct", "swap"]},
            ),
        }
    )
    found["quick_effect"], found["reaction_gap"] = found["effect"] * np.nan, np.nan
    if reaction is not None and reaction.notnull().any():
        found["quick_effect"] = effect(in_task.isel(trial=reaction <= reaction.quantile(QUICK)))
        correct, swap = in_task["p_correct"] > LIKELY_CORRECT, in_task["p_swap"] > LIKELY_SWAP
        found["reaction_gap"] = reaction.where(correct).median() - reaction.where(swap).median()
    regions = sorted(set(in_task["region"].to_numpy()) - {""}) if "region" in in_task else []
    if len(regions) > 1:
        without = [effect(in_task.isel(unit=in_task["region"] != name)) for name in regions]
        found["effect_without"] = xr.concat(without, "region").assign_coords(region=regions)
    return found
