"""The geometric findings of Radmard, Bays & Lengyel (2025), each as a test of one network's runs.

Those on alignment test what the paper's curves show, and those curves pass them. The thresholds
are our reading of its words.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import pandas as pd
import scipy

from misrecall.analysis.geometry_summary import ALIGNED, APART, RISE, RISES, rises
from misrecall.jobs.paper_settings.radmard import WINDOWS
from misrecall.papers.controls import Case
from misrecall.papers.radmard import published
from misrecall.papers.radmard.claims import geometry_cases as cases

COURSE = tuple(published.MOMENTS)
LEGEND = f"Alignment at {published.MOMENTS_IN_WORDS}"
CLOSER, TURNED, SIGNIFICANT = 0.1, 0.1, 0.05
SEEN = "This was set after one ReLU network had been seen"
FROM_CURVES = "This was set from the authors' curves, after networks trained apart had been seen"
RINGS_NOTE = f"{SEEN}. By default, most of the training had a hint of the swap probability"

AS_PUBLISHED = Case("the paper's values", cases.courses)
ALL_RISE = Case("every network aligns at the cue", partial(cases.courses, "rising", "rising"))
REVERSED = Case("only the other networks align", partial(cases.courses, "apart", "rising"))
NEVER = Case("planes that stay apart", partial(cases.courses, "apart", "apart"))
ALWAYS = Case("planes that are always parallel", partial(cases.courses, "parallel", "parallel"))
TURNING = Case("a normal that turns with the colour", partial(cases.rings, "turning"))
ONE_NORMAL = Case("one normal for all colours", partial(cases.rings, "fixed"))
NO_RINGS = Case("noise in place of two rings", partial(cases.rings, "none"))


@dataclass(frozen=True)
class Finding:
    """A claim about one network, with its test in words and as a function of its runs."""

    network: str
    figure: str
    claim: str
    published: str
    test: str
    passes: Callable[[pd.DataFrame], pd.Series]
    controls: tuple[Case, ...]
    passing: Case = AS_PUBLISHED
    shown: tuple[str, ...] = COURSE
    legend: str = LEGEND
    contrast: str = ""  # the claim that must hold somewhere for this one to mean anything
    pooled: str = ""  # the column of p-values, if the seeds are judged together


ALIGNS = "With swaps, the planes align during the cue"
STAYS_ALIGNED = "With swaps, the planes are aligned through delay 2"
NO_SWAPS_NO_RISE = "Without swaps, the planes do not align during the cue"
OPTIMAL_LACKS = "Task-optimal training lacks the full alignment during and after the cue"
APART_BEFORE = "With swaps, the two colour planes are apart before the cue"
RARE_SWAPS = "With 5% swaps, the planes are apart, align during the cue, and stay aligned"
NO_SWAPS_LATE = "Without swaps, the planes are aligned late in delay 2"
STARTS_APART = "Cued by location, with swaps by distance, the planes start apart"
EARLY_RISE = "Cued by location, with swaps by distance, most of the rise comes before the cue"
ALIGNED_BY_LOCATION = (
    "Cued by location, with swaps by distance, the planes are aligned from the cue's offset on"
)
LARGEST_GAIN = "Cued by location, swaps by distance give the most sigmoid rise in alignment"
FLAT_ALIGNED = "Cued by location, with flat swaps, the planes are aligned throughout"
NO_SWAPS_RISE = "Cued by location, without swaps, the planes align during the cue"
NO_SWAPS_FALL = "Cued by location, without swaps, the planes part again after the cue"
OPTIMAL_BY_LOCATION = "Cued by location, a task-optimal network never aligns the planes"
CLOSER_ALIGNED = "Closer items have more aligned planes early in delay 1"
BEFORE, AFTER = ["start", "before_cue"], ["cue_offset", "late", "end"]
GAIN = "a sigmoid's gain over a flat line (Table 1)"
POOLED = f"at p < {SIGNIFICANT} over all seeds together (Stouffer's method)"


def pooled_p(p_values: pd.Series) -> float:
    # A permutation test can give exactly 1, which would outweigh every other seed.
    return float(scipy.stats.combine_pvalues(p_values.clip(upper=0.999), "stouffer").pvalue)


def _significant(column: str, runs: pd.DataFrame) -> pd.Series:
    return pd.Series(pooled_p(runs[column]) < SIGNIFICANT, runs.index)


def _apart(runs: pd.DataFrame, moments: list[str]) -> pd.Series:
    return (runs[moments] < APART).all(axis=1)


def _aligned(runs: pd.DataFrame, moments: list[str]) -> pd.Series:
    return (runs[moments] >= ALIGNED).all(axis=1)


def _never_aligned(runs: pd.DataFrame, moments: list[str]) -> pd.Series:
    return (runs[moments] < ALIGNED).all(axis=1)


def _rises_early(runs: pd.DataFrame) -> pd.Series:
    before, during = runs["before_cue"] - runs["start"], runs["cue_offset"] - runs["before_cue"]
    return before >= during.clip(lower=RISE)


def _course(
    network: str,
    claim: str,
    test: str,
    passes: Callable[[pd.DataFrame], pd.Series],
    *controls: Case,
    contrast: str = "",
) -> Finding:
    """A finding about one of the paper's curves, at the five moments."""
    figure = "4C" if network.startswith("index") else "4D"
    theirs = " → ".join(f"{value:.2f}" for value in published.ALIGNMENT[network])
    test = f"alignment {test}. {FROM_CURVES}"
    return Finding(network, figure, claim, theirs, test, passes, controls, contrast=contrast)


def _lacks_by_location(network: str, figure: str, subject: str, theirs: str) -> Finding:
    return Finding(
        network,
        figure,
        f"Cued by location, {subject} has a less sigmoid course of alignment",
        theirs,
        f"{GAIN} is below that of the same seed's network with swaps by distance",
        lambda runs: runs["gain"] < runs["distance_gain"],
        (REVERSED,),
        shown=("gain", "distance_gain"),
        legend="Its gain, and that with swaps by distance",
        contrast=LARGEST_GAIN,
    )


def _precedes_swaps(network: str, task: str) -> Finding:
    return Finding(
        network,
        "4",
        f"{task}, the planes are more aligned before the cue on trials that become swaps",
        "a prediction",
        f"higher on swaps than on correct trials with the same stimuli, {POOLED}",
        partial(_significant, "swap_gap_p"),
        # Noise passes one time in twenty by design, so the tests count that over many draws.
        (Case("less aligned planes on swaps", partial(cases.trial_swaps, -0.2)),),
        Case("more aligned planes on swaps", partial(cases.trial_swaps, 0.2)),
        ("swap_gap", "swap_gap_p"),
        "The difference in alignment with all components kept, and its p",
        pooled="swap_gap_p",
    )


def _turns_with_colour(runs: pd.DataFrame) -> pd.Series:
    falls = (runs["normal_0"] > runs["normal_45"]) & (runs["normal_45"] > runs["normal_90"])
    return falls & (runs["normal_45"] >= runs["normal_180"] + TURNED)


DISTANCE, FREQUENT = "feature_distance_swap", "feature_frequent_swap"
SMALLER_GAINS = [
    _lacks_by_location(
        "feature_flat_swap", "Table 1", "a network with flat swaps", "a gain of 0.000"
    ),
    _lacks_by_location("feature_no_swap", "Table 1", "a network without swaps", "a gain of 0.013"),
    _lacks_by_location("feature_optimal", "Table 1", "a task-optimal network", "a gain of 0.004"),
]
FINDINGS = [
    _course(
        "index_swap",
        APART_BEFORE,
        f"under {APART} at the start of delay 1 and at cue onset",
        lambda runs: _apart(runs, BEFORE),
        ALWAYS,
    ),
    _course("index_swap", ALIGNS, RISES, rises, NEVER, ALWAYS),
    _course(
        "index_swap",
        STAYS_ALIGNED,
        f"at least {ALIGNED} at cue offset, at 1.15 s and at the end",
        lambda runs: _aligned(runs, AFTER),
        NEVER,
    ),
    _course(
        "index_no_swap",
        NO_SWAPS_NO_RISE,
        f"under {ALIGNED} at cue offset",
        lambda runs: _never_aligned(runs, ["cue_offset"]),
        ALL_RISE,
        NEVER,
        contrast=ALIGNS,
    ),
    _course(
        "index_optimal",
        OPTIMAL_LACKS,
        f"under {ALIGNED} at cue offset, at 1.15 s and at the end",
        lambda runs: _never_aligned(runs, AFTER),
        ALL_RISE,
        NEVER,
        contrast=STAYS_ALIGNED,
    ),
    _course(
        "index_no_swap",
        NO_SWAPS_LATE,
        f"at least {ALIGNED} at 1.15 s and at the end",
        lambda runs: _aligned(runs, ["late", "end"]),
        NEVER,
    ),
    _course(
        "index_rare_swap",
        RARE_SWAPS,
        f"under {APART} at both ends of delay 1, and at least {ALIGNED} from cue offset on",
        lambda runs: _apart(runs, BEFORE) & _aligned(runs, AFTER),
        NEVER,
        ALWAYS,
    ),
    _course(
        DISTANCE,
        STARTS_APART,
        f"under {APART} at the start of delay 1",
        lambda runs: _apart(runs, ["start"]),
        ALWAYS,
    ),
    _course(
        DISTANCE,
        EARLY_RISE,
        f"rises over delay 1 by at least {RISE}, and by no less than during the cue",
        _rises_early,
        ALL_RISE,
        ALWAYS,
    ),
    _course(
        DISTANCE,
        ALIGNED_BY_LOCATION,
        f"at least {ALIGNED} at cue offset, at 1.15 s and at the end",
        lambda runs: _aligned(runs, AFTER),
        NEVER,
    ),
    _course(
        "feature_flat_swap",
        FLAT_ALIGNED,
        f"at least {ALIGNED} at all five moments",
        lambda runs: _aligned(runs, BEFORE + AFTER),
        ALL_RISE,
    ),
    _course("feature_no_swap", NO_SWAPS_RISE, RISES, rises, NEVER, ALWAYS),
    _course(
        "feature_no_swap",
        NO_SWAPS_FALL,
        f"at least {RISE} lower at 1.15 s than at cue offset",
        lambda runs: runs["late"] <= runs["cue_offset"] - RISE,
        ALL_RISE,
        NEVER,
    ),
    _course(
        "feature_optimal",
        OPTIMAL_BY_LOCATION,
        f"under {ALIGNED} at all five moments",
        lambda runs: _never_aligned(runs, BEFORE + AFTER),
        ALL_RISE,
        NEVER,
        contrast=ALIGNED_BY_LOCATION,
    ),
    Finding(
        DISTANCE,
        "Table 1",
        LARGEST_GAIN,
        "a gain of 0.065, against at most 0.013",
        f"the sigmoid rises, and {GAIN} is the largest of the same seed's four networks",
        lambda runs: (runs["sigmoid_rise"] > 0) & (runs["gain"] > runs["others_gain"]),
        (REVERSED,),
        shown=("gain", "others_gain"),
        legend="Its gain, and the largest of the other three",
    ),
    *SMALLER_GAINS,
    *(
        _lacks_by_location(
            f"feature_optimal_window{n}",
            "10",
            f"a task-optimal network with window {n}",
            "unlike the monkeys",
        )
        for n in WINDOWS
    ),
    Finding(
        DISTANCE,
        "4D",
        CLOSER_ALIGNED,
        "0.44 and 0.60 higher",
        f"alignment is at least {CLOSER} higher at 45° than at 165°, at the start of delay 1 and "
        f"midway. {FROM_CURVES}",
        lambda runs: (runs[["closer_start", "closer_midway"]] >= CLOSER).all(axis=1),
        (Case("the same alignment at every distance", ALL_RISE.make),),
        shown=("closer_start", "closer_midway"),
        legend="The two differences",
    ),
    Finding(
        DISTANCE,
        "4D",
        "Swaps are more frequent in layouts whose planes are more aligned before the cue",
        "a prediction",
        f"a positive rank correlation over the rotations of one distance, {POOLED}",
        partial(_significant, "layout_p"),
        (Case("both follow distance, and nothing else", partial(cases.layout_swaps, False)),),
        Case("swaps that follow the alignment", partial(cases.layout_swaps, True)),
        ("layout_rho", "layout_p"),
        "The correlation and its p",
        pooled="layout_p",
    ),
    _precedes_swaps("index_swap", "Cued by index"),
    _precedes_swaps(DISTANCE, "Cued by location"),
    Finding(
        FREQUENT,
        "5C, D",
        "At the response, the third component tells swaps from correct trials",
        "two parallel rings",
        f"its median ROC area is at least {ALIGNED}, and above those of the first two. "
        + RINGS_NOTE,
        lambda r: r["third_separation"] >= r["other_separation"].clip(lower=ALIGNED),
        (NO_RINGS,),
        TURNING,
        ("third_separation", "other_separation"),
        "The area of the third, and of the better of the first two",
    ),
    Finding(
        FREQUENT,
        "5D",
        "The rings' normal depends on the fixed colour, and not on the locations",
        "shared between layouts",
        f"a median cosine between layouts of at least {ALIGNED}, and {RISE} less for the "
        f"opposite colour. {RINGS_NOTE}",
        lambda r: r["same_normal"] >= (r["opposite_normal"] + RISE).clip(lower=ALIGNED),
        (NO_RINGS, ONE_NORMAL),
        TURNING,
        ("same_normal", "opposite_normal"),
        "The cosine for the same colour, and for the opposite one",
    ),
    Finding(
        FREQUENT,
        "11",
        "The rings' normals are more alike for more similar fixed colours",
        "a cyclical structure",
        f"the mean cosine falls from 0° to 45° to 90° between the colours, and by at least "
        f"{TURNED} from 45° to 180°. {RINGS_NOTE}",
        _turns_with_colour,
        (ONE_NORMAL, Case("unrelated normals", partial(cases.rings, "unrelated"))),
        TURNING,
        ("normal_0", "normal_45", "normal_90", "normal_180"),
        "The cosine at 0°, 45°, 90° and 180°",
    ),
]
