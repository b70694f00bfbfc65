"""Small simulated animals whose swaps have a known cause, as controls for the claims.

The code is linear, with Gaussian noise, and is strong. Every swap is known for certain.
"""

import logging
from collections.abc import Mapping
from functools import cache, partial

import numpy as np
import xarray as xr

from misrecall.analysis.mechanisms.mixture import fit_neural_mixture
from misrecall.analysis.mechanisms.settings import MixtureSettings, ValidationSettings
from misrecall.analysis.mechanisms.summary import describe_mixtures, join_sessions
from misrecall.analysis.mechanisms.validation import cross_validate
from misrecall.analysis.windows import PERIODS, window_coordinates
from misrecall.papers.controls import Case
from misrecall.settings import SamplerSettings
from misrecall.stan import diagnostics
from misrecall.trials import Array

NAMES = {
    "misselection": "planted misselection",
    "misbinding": "planted misbinding",
    "misinterpretation": "a planted misread cue",
    "none": "swaps that leave no trace",
    "noise": "pure noise",
    "forgetting": "planted forgetting",
    "fading": "a cue that fades on all trials",
    "one_region": "misselection in one region alone",
}
SESSIONS, TRIALS, UNITS, SWAP_RATE = 5, 400, 8, 0.2
WINDOWS = list(dict.fromkeys([*PERIODS["retro"].values(), *PERIODS["pro"].values()]))
REGIONS = np.repeat(["front", "back"], UNITS // 2)
CUE = 4  # its place among the features


def mixtures(cause: str) -> Case:
    """An animal's neural mixtures."""
    return Case(NAMES[cause], partial(_mixtures, cause), slow=True)


def validations(cause: str) -> Case:
    """An animal's cross-validated analyses."""
    return Case(NAMES[cause], partial(_validations, cause), slow=True)


@cache
def _mixtures(cause: str) -> xr.Dataset:
    short, found = (MixtureSettings(warmup=19, draws=100), SamplerSettings(chains=1)), {}
    # These chains are short on purpose, and a warning would seem to be about the user's own fits.
    log = logging.getLogger(diagnostics.__name__)
    log.disabled = True
    try:
        for number in range(SESSIONS):
            trials = session(cause, number)
            fits = {delay: fit_neural_mixture(trials, delay, *short) for delay in (1, 2)}
            found[str(number)] = describe_mixtures(fits)
    finally:
        log.disabled = False
    return _animal(found)


@cache
def _validations(cause: str) -> xr.Dataset:
    quick = ValidationSettings(folds=2, splits=5)
    found = {str(n): cross_validate(session(cause, n), quick) for n in range(SESSIONS)}
    return _animal({name: values.drop_dims("time") for name, values in found.items()})


def _animal(sessions: Mapping[str, xr.Dataset]) -> xr.Dataset:
    return join_sessions(
        {name: session.assign(subject="simulated") for name, session in sessions.items()}
    )


def session(cause: str, number: int) -> xr.Dataset:
    rng = np.random.default_rng([list(NAMES).index(cause), number])
    task = rng.choice(["retro", "pro", "single"], TRIALS, p=[0.45, 0.4, 0.15])
    cued, every = rng.integers(2, size=TRIALS), np.arange(TRIALS)
    report = rng.uniform(-np.pi, np.pi, (TRIALS, 2))
    report[task == "single", 1 - cued[task == "single"]] = np.nan
    swap = (rng.random(TRIALS) < SWAP_RATE) & (task != "single")
    pro = task == "pro"

    code = rng.normal(0, cause != "noise", (6, UNITS))
    rates = _memory(cause, report, cued, swap, pro) @ code
    if cause == "one_region":
        faultless = _memory("none", report, cued, swap, pro) @ code
        rates = np.where(REGIONS == "front", rates, faultless)
    labels = {
        "cued": cued,
        "response": report[every, np.where(swap, 1 - cued, cued)],
        "task": task,
        "cue_order": np.where(pro, "pro", "retro"),
        "reaction_time": rng.lognormal(np.log(0.2), 0.25, TRIALS),
        "p_correct": 1.0 - swap,
        "p_swap": 1.0 * swap,
        "p_guess": 0.0 * swap,
    }
    trials = window_coordinates(WINDOWS).assign_coords(region=("unit", REGIONS))
    trials = trials.assign({name: ("trial", values) for name, values in labels.items()})
    trials["report"] = ("trial", "item"), report
    trials["activity"] = ("trial", "time", "unit"), rng.normal(10 + rates, 1)
    return trials.assign_attrs(source="simulated")


def _memory(
    cause: str, report: Array, cued: np.ndarray, swap: np.ndarray, pro: np.ndarray
) -> Array:
    """(trial, window, feature): what is stored after the first display, and selected after both."""
    selecting = cause in ("misselection", "one_region")
    misbound, misread = swap & (cause == "misbinding"), swap & (cause == "misinterpretation")
    colours = np.where(misbound[:, None], report[:, ::-1], report)
    cue = np.where(misread, 1 - cued, cued)
    stored = _features(colours, 2.0 * cue - 1)
    stored[~pro, CUE] = 0
    stored[pro] *= np.arange(6) == CUE

    # Selection acts on what was stored first: the colours if retro, and the cue if pro.
    colours = np.where((swap & selecting & ~pro)[:, None], colours[:, ::-1], colours)
    cue = np.where(swap & selecting & pro, 1 - cue, cue)
    roles = np.where(cue[:, None] == 0, colours, colours[:, ::-1])
    if cause == "forgetting":  # only the other item is left, and it is taken for the target
        roles[swap] = roles[swap, ::-1] * [1, np.nan]
    selected = _features(roles, (2.0 * cue - 1) * (cause != "fading"))

    windows = []
    for event, centre, _ in WINDOWS:
        second_display = np.where(pro, event == "stimulus", event == "cue")
        after_both = (event == "wheel") | (second_display & (centre > 0))
        windows.append(np.where(after_both[:, None], selected, stored))
    return np.stack(windows, 1)


def _features(colours: Array, cue: Array) -> Array:
    two_items = np.isfinite(colours).all(1)
    return np.nan_to_num(np.column_stack([np.cos(colours), np.sin(colours), cue, 2 * two_items]))
