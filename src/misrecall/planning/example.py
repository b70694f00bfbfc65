"""`misrecall.example_trials`: a small simulated experiment, on which to try any function."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from misrecall import circular, storage
from misrecall.behaviour.models.shared.chances import Chances
from misrecall.errors import InputError
from misrecall.trials import Array, cued_and_others

KAPPA, P_SWAP, P_GUESS = 10.0, 0.2, 0.1
SLOTS = 8
SUBJECT_SD, UNIT_NOISE = 0.2, 0.5


def example_trials(
    trials: int = 500,
    *,
    set_sizes: Sequence[int] = (2,),
    subjects: int = 1,
    effect: float = 0.0,
    locations: bool = False,
    units: int = 0,
    seed: int = 0,
) -> xr.Dataset:
    """Simulate an experiment in which people recall one of several colours.

    At every set size, κ is 10, and 10% of responses are guesses. With two items or more, 20% are
    swaps. Several subjects differ in log κ, with an SD of 0.2.

    Parameters
    ----------
    trials
        For each subject, at each set size.
    set_sizes
        The numbers of items, up to 8.
    subjects
        How many people.
    effect
        What condition `b` adds to the share of guesses. The trials alternate between `a` and `b`.
    locations
        Give each item one of 8 places on a ring. Swaps do not depend on them.
    units
        Add this many noisy units. In `delay1` they hold each item in a code of its own, and in
        `delay2` the cued item alone, in one code whichever it is.
    seed
        Of every random draw.

    Returns
    -------
    xarray.Dataset
        Trials that are marked as simulated: `report`, `cued`, `response`, `subject` and
        `condition`, with `probe` and `activity` if they were asked for.

    Examples
    --------
    >>> import misrecall
    >>> trials = misrecall.example_trials(100, set_sizes=[1, 4], subjects=3)
    >>> dict(trials.sizes), trials.attrs["source"]
    ({'trial': 600, 'item': 4}, 'simulated')
    """
    _check(trials, set_sizes, subjects, effect, units)
    rng = np.random.default_rng(seed)
    subject = np.repeat(np.arange(subjects), trials * len(set_sizes))
    set_size = np.tile(np.repeat(set_sizes, trials), subjects)
    shown = np.arange(max(set_sizes)) < set_size[:, None]
    in_b = np.arange(len(shown)) % 2
    stimuli = xr.Dataset(
        {
            "report": (
                ("trial", "item"),
                np.where(shown, rng.uniform(-np.pi, np.pi, shown.shape), np.nan),
            ),
            "cued": ("trial", rng.integers(set_size)),
            "subject": ("trial", (subject + 1).astype(str)),
            "condition": ("trial", np.array(["a", "b"])[in_b]),
        },
        attrs=storage.provenance("simulated", seed=seed) | {"period_degrees": 360},
    )
    kappa = KAPPA * np.exp(rng.normal(0, SUBJECT_SD * (subjects > 1), subjects))[subject]
    p_swap, p_guess = P_SWAP * (set_size > 1), P_GUESS + effect * in_b
    chances = Chances.of_mixture(stimuli, kappa, 1 - p_swap - p_guess, p_swap, p_guess)
    example = chances.sample(stimuli, rng)
    if locations:
        slots = rng.random((len(shown), SLOTS)).argsort(1)[:, : shown.shape[1]]
        places = circular.wrap(2 * np.pi * slots / SLOTS)
        example["probe"] = ("trial", "item"), np.where(shown, places, np.nan)
    if units:
        example["activity"] = ("trial", "time", "unit"), _activity(example, units, rng)
        example = example.assign_coords(time=[1.0, 2.0], epoch=("time", ["delay1", "delay2"]))
    return example


def _activity(trials: xr.Dataset, units: int, rng: np.random.Generator) -> Array:
    """Each code is cosine tuning, with preferred colours of its own."""
    report, target = trials["report"].to_numpy(), cued_and_others(trials, "report")[0]
    preferred = rng.uniform(-np.pi, np.pi, (report.shape[1] + 1, units))
    each_item = np.nansum(np.cos(report[..., None] - preferred[1:]), axis=1)
    cued_item = np.cos(target[:, None] - preferred[0])
    return rng.normal(np.stack([each_item, cued_item], axis=1), UNIT_NOISE)


def _check(trials: int, set_sizes: Sequence[int], subjects: int, effect: float, units: int) -> None:
    if trials < 1 or subjects < 1 or units < 0:
        raise InputError("Ask for 1 or more trials and subjects, and for 0 or more units.")
    if not len(set_sizes) or not 1 <= min(set_sizes) <= max(set_sizes) <= SLOTS:
        raise InputError(f"Give set sizes from 1 to {SLOTS}, as in set_sizes=[1, 2, 4].")
    if not -P_GUESS <= effect <= (most := round(1 - P_SWAP - P_GUESS, 6)):
        raise InputError(f"The effect on the guesses must lie from {-P_GUESS} to {most}.")
