"""The findings of Dong (2025). Each value is a mean over seeds, with their range."""

from collections.abc import Mapping
from dataclasses import replace

import xarray as xr

from misrecall.jobs.paper_settings.capacity import MAIN
from misrecall.jobs.results import Reads, Results
from misrecall.papers.capacity import cases, judge_activity, judge_errors
from misrecall.papers.capacity.judge_activity import (
    CLUMPED,
    DECAYED,
    HELD,
    LARGER,
    LINEAR,
    NEARLY_ALL,
    PERSISTS,
    SOME,
    SUBLINEAR,
)
from misrecall.papers.capacity.judge_errors import FACTOR, LEAST_FALL, LEAST_KURTOSIS, NEAR_CHANCE
from misrecall.papers.capacity.seeds import require_seeds
from misrecall.papers.controls import ClaimTest, Outcome
from misrecall.papers.verdicts import NO_VERDICT, Claim

PAPER = "Dong 2025"
APART = "with no overlap between the seeds' ranges"
UNTRAINED = "It is inconclusive if the untrained networks pass too"

OF_SWEEPS = [
    ClaimTest(
        "The error rises with set size",
        figure="3.6",
        published="0.17 to 0.82 rad, in the author's log",
        test="with the Euclidean loss, the mean absolute error rises at each step from 1 to 10 "
        "items",
        judge=judge_errors.error_rises,
        controls=[cases.NO_LIMIT, cases.GUESSING],
        passing=cases.AS_DESCRIBED,
    ),
    ClaimTest(
        "Larger networks have lower errors",
        figure="3.6",
        published="at each noise level",
        test=f"at each noise level, the mean error falls at each step of size, {APART}",
        judge=judge_errors.larger_is_better,
        controls=[cases.ONLY_SEEDS_DIFFER],
        passing=cases.AS_DESCRIBED,
    ),
    ClaimTest(
        "Less noise gives lower errors",
        figure="3.6",
        published="at each size",
        test=f"at each size, the mean error falls at each step down in noise, {APART}",
        judge=judge_errors.quieter_is_better,
        controls=[cases.ONLY_SEEDS_DIFFER],
        passing=cases.AS_DESCRIBED,
    ),
    ClaimTest(
        "A network that is too small or too noisy only guesses",
        figure="3.6",
        published="about π/2 rad at every set size",
        test=f"the smallest, noisiest network's error is over {NEAR_CHANCE:.0%} of chance at every "
        "set size, and the largest, quietest one learns. If none guesses, the sweep may stop short",
        judge=judge_errors.weakest_guesses,
        controls=[cases.ONLY_SEEDS_DIFFER, cases.GUESSING],
        passing=cases.AS_DESCRIBED,
    ),
    ClaimTest(
        "Longer time constants give lower errors",
        figure="3.7",
        published="failure, moderate errors, low errors",
        test=f"the mean error falls at each step, {APART}",
        judge=judge_errors.slower_is_better,
        controls=[cases.ONLY_SEEDS_DIFFER],
        passing=cases.AS_DESCRIBED,
    ),
    ClaimTest(
        "With short time constants, memory and activity collapse",
        figure="3.7",
        published="both collapse",
        test="the mean error is nearer to chance than to that with medium time constants, and the "
        "mean rate is under half of theirs",
        judge=judge_errors.short_collapses,
        controls=[cases.ONLY_SEEDS_DIFFER, cases.GUESSING],
        passing=cases.AS_DESCRIBED,
    ),
    ClaimTest(
        "With long time constants, activity is low",
        figure="3.7",
        published="low, against moderate",
        test=f"the mean rate is below that with medium time constants, {APART}",
        judge=judge_errors.long_is_quiet,
        controls=[cases.ONLY_SEEDS_DIFFER],
        passing=cases.AS_DESCRIBED,
    ),
]

OF_ERRORS = [
    ClaimTest(
        "The variance of errors tracks people's",
        figure="4.1C",
        published="times people's, euclidean: 0.42, 0.51, 0.52, 0.47; angular: 0.12, 0.23, 0.46, "
        "0.52",
        test="with both losses, the variance rises over 1, 2, 4 and 8 items, and at 4 and 8 is "
        f"within a factor of {FACTOR} of Bays (2014). The noise was chosen to match its level",
        judge=judge_errors.variance_tracks,
        controls=[cases.SAME_AT_EVERY_SIZE, cases.TOO_PRECISE],
        passing=cases.THE_THESIS,
    ),
    ClaimTest(
        "Errors have heavy tails",
        figure="4.1A, B, D",
        published="euclidean: 15.4, 0.8, 2.0, 0.9; angular: 6.3, 0.9, 1.8, 0.9",
        test="with both losses, the kurtosis is 2 SE above 0 at 1, 2, 4 and 8 items. A seed fails "
        f"only if a value that is not is also 2 SE below the thesis's least, {LEAST_KURTOSIS}",
        judge=judge_errors.tails_are_heavy,
        controls=[cases.NORMAL_ERRORS],
        passing=cases.THE_THESIS,
    ),
    ClaimTest(
        "Kurtosis falls with set size, as people's does",
        figure="4.1D",
        published="it falls by: euclidean 6.6, angular 2.3, people 2.4",
        test="with both losses, the mean at 1 and 2 items is 2 SE above that at 4 and 8. A seed "
        f"fails only if a fall that is not is also 2 SE below the thesis's least, {LEAST_FALL}",
        judge=judge_errors.kurtosis_falls,
        controls=[cases.NORMAL_ERRORS, cases.SAME_AT_EVERY_SIZE],
        passing=cases.THE_THESIS,
    ),
]

OF_ACTIVITY = [
    ClaimTest(
        "Recurrent input takes both signs, and is larger with the angular loss",
        figure="4.2B, E",
        published="as stated",
        test=f"in the delay at set size 5, at least {SOME:.0%} of each network's units have a mean "
        f"input of each sign, and its size is over {LARGER} times larger with the angular loss",
        judge=judge_activity.recurrent_input,
        controls=[cases.UNITS_ALIKE, cases.ONLY_EXCITED],
        passing=cases.UNITS_AS_DESCRIBED,
    ),
    ClaimTest(
        "A rate's SD grows with its mean: linearly with the Euclidean loss, and less with the "
        "angular",
        figure="4.2C, F",
        published="about linear; sublinear",
        test=f"over units, the power law's exponent is {LINEAR[0]} to {LINEAR[1]} with the "
        f"Euclidean loss, and under {LINEAR[0]} with the angular",
        judge=judge_activity.variability_scales,
        controls=[cases.UNITS_ALIKE],
        passing=cases.UNITS_AS_DESCRIBED,
    ),
    ClaimTest(
        "With the Euclidean loss, activity decays to a single stable point",
        figure="4.3",
        published="one stable point",
        test=f"one stable fixed point without noise, and under {DECAYED:.0%} of the signal at "
        "stimulus offset is left at the end",
        judge=judge_activity.decays,
        controls=[cases.RING, cases.WELLS],
        passing=cases.DECAY,
    ),
    ClaimTest(
        "With the angular loss, distinct angles persist, as on a ring attractor",
        figure="4.4",
        published="amplitude and angle persist",
        test=f"at the trial's end, at least {PERSISTS:.0%} of the signal at stimulus offset is "
        f"left, the state's mean cosine to the target is over {HELD}, and its angles do not clump "
        f"(no harmonic up to the 16th reaches {CLUMPED})",
        judge=judge_activity.angles_persist,
        controls=[cases.WELLS, cases.DECAY, cases.NO_MEMORY],
        passing=cases.RING,
    ),
    ClaimTest(
        "Activity grows more slowly than the input",
        figure="4.5",
        published="sublinear",
        test=f"with both losses, ten items raise the mean rate under {SUBLINEAR} times. "
        f"{UNTRAINED}",
        judge=judge_activity.activity_is_sublinear,
        controls=[cases.ADDING, cases.NORMALISING_FROM_THE_START],
        passing=cases.NORMALISING,
    ),
    ClaimTest(
        "With the angular loss, the response to a pair is normalised",
        figure="4.6B",
        published="all weights under 1",
        test=f"both weights are under 1 in {NEARLY_ALL:.0%} of pairs or more. {UNTRAINED}, or a "
        "sum of the network's own noisy responses",
        judge=judge_activity.pairs_are_normalised,
        controls=[cases.ADDING, cases.NORMALISING_FROM_THE_START],
        passing=cases.NORMALISING,
    ),
    ClaimTest(
        "With the Euclidean loss, a pair's weights are more scattered",
        figure="4.6A",
        published="widely scattered",
        test=f"their SD over pairs is over {LARGER} times that with the angular loss",
        judge=judge_activity.euclidean_weights_scatter,
        controls=[cases.ADDING],
        passing=cases.NORMALISING,
    ),
    ClaimTest(
        "Most units are tuned to several items",
        figure="4.7",
        published="nearly all",
        test="with both losses, over half of the units are tuned to two slots or more while "
        f"decoding, each above 99 shuffles. {UNTRAINED}",
        judge=judge_activity.selectivity_is_mixed,
        controls=[cases.UNTUNED, cases.ONE_SLOT_EACH],
        passing=cases.MANY_SLOTS_EACH,
    ),
]
TESTS = [*OF_SWEEPS, *OF_ERRORS, *OF_ACTIVITY]


def reads(results: Results) -> Reads:
    return {"studies": results.datasets(["capacity/capacity1.nc", "capacity/activity.nc"])}


def claims(studies: Mapping[str, xr.Dataset]) -> list[Claim]:
    every = require_seeds(studies["capacity1"])
    main = every.sel(network=list(MAIN))
    rows = [test.on(every, PAPER) for test in OF_SWEEPS]
    rows += [test.on(main, PAPER) for test in OF_ERRORS]
    rows += on_activity(studies["activity"], judge_errors.learned(main).all("network"))
    noise = " and ".join(f"{noise:g}" for noise in main["noise"].to_numpy())
    made = (
        f"Seeds: {every.sizes['seed']}, by the {main['recipe'][0].item()} recipe. "
        f"The main networks' noise is {noise}; the thesis's is 0.2 and 0.3."
    )
    return [replace(row, note=f"{row.note} {made}".strip()) for row in rows]


def on_activity(activity: xr.Dataset, learned: xr.DataArray) -> list[Claim]:
    """Only seeds on which both networks learned the task are judged."""
    if not learned.any():
        nothing = Outcome("", NO_VERDICT, "On no seed did both networks beat chance.")
        return [test.row(nothing, PAPER, "simulated") for test in OF_ACTIVITY]
    rows = [test.on(activity.sel(seed=learned), PAPER) for test in OF_ACTIVITY]
    failed = learned["seed"][~learned].to_numpy()
    left_out = "".join(f" Seed {seed} is left out: a network is at chance." for seed in failed)
    return [replace(row, note=f"{row.note}{left_out}".strip()) for row in rows]
