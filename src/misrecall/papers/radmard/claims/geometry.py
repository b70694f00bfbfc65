"""The geometric findings of Radmard, Bays & Lengyel (2025), judged over seeds and recipes.

The paper states them in words and curves. The thresholds here are our reading of those words.
A run is a row with `network`, `recipe`, `seed`, `missed` and the numbers of `geometry_summary`.
Alignment is judged by the authors' measure.
"""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from misrecall.analysis.geometry_summary import (
    ALIGNED,
    COURSE,
    HOLDS,
    MOMENTS,
    RISE,
    RISES,
    holds,
    rises,
)
from misrecall.papers.radmard.settings import FIGURE4_NETWORKS, WINDOWS
from misrecall.papers.shared_claims import RADMARD as PAPER
from misrecall.papers.verdicts import INCONCLUSIVE, Claim, over_recipes, verdict

APART, CLOSER, SIGNIFICANT = 0.5, 0.1, 0.05


@dataclass(frozen=True)
class Finding:
    """A claim about one network, with its test in words and as a function of its runs."""

    network: str
    claim: str
    published: str
    test: str
    passes: Callable[[pd.DataFrame], pd.Series]
    shown: tuple[str, ...] = MOMENTS
    legend: str = COURSE
    contrast: str = ""  # the claim that must hold somewhere for this one to mean anything


ALIGNS = "With swaps, the planes align during the cue"
ALIGNS_BY_LOCATION = (
    "Cued by location, with swaps by distance, the planes align at the cue and stay aligned"
)
CLOSER_ALIGNED = "Closer items have more aligned planes before the cue"
APART_BEFORE = "With swaps, the two colour planes are apart before the cue"
GAIN = "a sigmoid's gain over a flat line (Table 1)"


def _lacks_by_location(network: str, subject: str, published: str) -> Finding:
    return Finding(
        network,
        f"Cued by location, {subject} lacks the full alignment during and after the cue",
        published,
        f"{GAIN} is below that of the same seed's network with swaps by distance",
        lambda runs: runs["gain"] < runs["distance_gain"],
        ("gain", "distance_gain"),
        "Its gain, and that with swaps by distance",
    )


def _precedes_swaps(network: str, task: str) -> Finding:
    return Finding(
        network,
        f"{task}, the planes are more aligned before the cue on trials that become swaps",
        "a prediction",
        f"higher on swaps than on correct trials with the same stimuli, at p < {SIGNIFICANT}",
        lambda runs: runs["swap_gap_p"] < SIGNIFICANT,
        ("swap_gap", "swap_gap_p"),
        "The difference in alignment with all components kept, and its p",
    )


DISTANCE, FREQUENT = "feature_distance_swap", "feature_frequent_swap"
FINDINGS = [
    Finding(
        "index_swap",
        APART_BEFORE,
        "near perpendicular",
        f"alignment at the end of delay 1 under {APART}",
        lambda runs: runs["before_cue"] < APART,
    ),
    Finding(
        "index_swap",
        ALIGNS,
        "a sharp increase",
        f"alignment {RISES}",
        rises,
    ),
    Finding(
        "index_swap",
        "With swaps, the planes are aligned through delay 2",
        "near parallel",
        f"alignment's {HOLDS}",
        holds,
    ),
    Finding(
        "index_no_swap",
        "Without swaps, the planes do not align during the cue",
        "no rapid increase",
        f"alignment is not: {RISES}",
        lambda runs: ~rises(runs),
        contrast=ALIGNS,
    ),
    Finding(
        "index_optimal",
        "Task-optimal training lacks the full alignment during and after the cue",
        "incomplete alignment",
        f"alignment is not both: {RISES}; {HOLDS}",
        lambda runs: ~(rises(runs) & holds(runs)),
        contrast=ALIGNS,
    ),
    Finding(
        DISTANCE,
        ALIGNS_BY_LOCATION,
        "a gain of 0.065, against at most 0.013",
        f"the sigmoid rises, and {GAIN} is the largest of the same seed's four networks",
        lambda runs: (runs["sigmoid_rise"] > 0) & (runs["gain"] > runs["others_gain"]),
        ("gain", "others_gain"),
        "Its gain, and the largest of the other three",
    ),
    _lacks_by_location("feature_flat_swap", "a network with flat swaps", "a gain of 0.000"),
    _lacks_by_location("feature_no_swap", "a network without swaps", "a gain of 0.013"),
    _lacks_by_location("feature_optimal", "a task-optimal network", "a gain of 0.004"),
    *(
        _lacks_by_location(
            f"feature_optimal_window{n}",
            f"a task-optimal network with window {n}",
            "unlike the monkeys",
        )
        for n in WINDOWS
    ),
    Finding(
        DISTANCE,
        CLOSER_ALIGNED,
        "higher for closer probes",
        f"alignment at the end of delay 1 is at least {CLOSER} higher at 45° than at 165°",
        lambda runs: runs["closer"] >= CLOSER,
        ("closer",),
        "The difference",
    ),
    Finding(
        DISTANCE,
        "Swaps are more frequent in layouts whose planes are more aligned before the cue",
        "a prediction",
        f"a positive rank correlation over the layouts, at p < {SIGNIFICANT}",
        lambda runs: runs["layout_p"] < SIGNIFICANT,
        ("layout_rho", "layout_p"),
        "Both may just follow distance. The correlation and its p",
    ),
    _precedes_swaps("index_swap", "Cued by index"),
    _precedes_swaps(DISTANCE, "Cued by location"),
    Finding(
        FREQUENT,
        "At the response, the third component tells swaps from correct trials",
        "two parallel rings",
        f"its median ROC area is at least {ALIGNED}, and above those of the first two",
        lambda r: r["third_separation"] >= r["other_separation"].clip(lower=ALIGNED),
        ("third_separation", "other_separation"),
        "The area of the third, and of the better of the first two",
    ),
    Finding(
        FREQUENT,
        "The rings' normal depends on the fixed colour, and not on the locations",
        "shared between layouts",
        f"a median cosine between layouts of at least {ALIGNED}, and {RISE} less for the "
        "opposite colour",
        lambda r: r["same_normal"] >= (r["opposite_normal"] + RISE).clip(lower=ALIGNED),
        ("same_normal", "opposite_normal"),
        "The cosine for the same colour, and for the opposite one",
    ),
]


def geometry_claims(runs: pd.DataFrame) -> list[Claim]:
    """The findings about the networks that are among the `runs`."""
    ours = {f"{moment}_ours": runs.get(moment) for moment in MOMENTS}
    theirs = {moment: runs.get(f"{moment}_authors") for moment in MOMENTS}
    runs = _with_other_gains(runs.assign(**ours, **theirs))
    return [
        _judge(finding, runs) for finding in FINDINGS if finding.network in set(runs["network"])
    ]


def _with_other_gains(runs: pd.DataFrame) -> pd.DataFrame:
    """Table 1 compares the networks of one seed and recipe. One that missed counts as absent."""
    if "gain" not in runs:
        return runs
    met = runs[runs["missed"] == ""]
    gains = met.pivot(index=["recipe", "seed"], columns="network", values="gain")
    gains = gains.reindex(columns=list(FIGURE4_NETWORKS))
    others = gains.drop(columns=DISTANCE).max(axis=1, skipna=False)
    compared = pd.DataFrame({"distance_gain": gains[DISTANCE], "others_gain": others})
    return runs.join(compared, on=["recipe", "seed"])


def _passed(finding: Finding, runs: pd.DataFrame) -> pd.Series:
    """The outcome of each run of its network that met its target and could be measured."""
    own = runs[(runs["network"] == finding.network) & (runs["missed"] == "")]
    own = own[own.reindex(columns=list(finding.shown)).notna().all(axis=1)]
    return finding.passes(own) if len(own) else pd.Series(dtype=bool)


def _verdict(finding: Finding, runs: pd.DataFrame) -> str:
    """By one recipe. That one network lacks something says nothing if its contrast lacks it too."""
    passed = _passed(finding, runs)
    for contrast in FINDINGS:
        if (
            contrast.claim == finding.contrast
            and passed.any()
            and not _passed(contrast, runs).any()
        ):
            return INCONCLUSIVE
    return verdict(list(passed))


def _judge(finding: Finding, every_run: pd.DataFrame) -> Claim:
    runs = every_run[every_run["network"] == finding.network]
    recipes = {name: every_run[every_run["recipe"] == name] for name in runs["recipe"].unique()}
    passed = _passed(finding, runs)
    notes = [f"Of {finding.network}."]
    if len(recipes) > 1:
        outcomes = {name: _passed(finding, own) for name, own in recipes.items()}
        measured = [f"{name}: {own.sum()} of {len(own)}" for name, own in outcomes.items()]
    else:
        between = " → " if finding.shown == MOMENTS else ", "
        digits = 3 if "gain" in finding.shown else 2
        values = runs.reindex(columns=list(finding.shown)).to_numpy(float)
        measured = [between.join(f"{value:.{digits}f}" for value in row) for row in values]
        notes.append(f"{finding.legend}, by seed, with one training recipe.")
    if len(passed):
        notes.append(f"Holds in {passed.sum()} of {len(passed)} networks.")
        if finding.shown == MOMENTS:
            judged = runs.loc[passed.index]
            by_ours = finding.passes(judged.assign(**{m: judged[f"{m}_ours"] for m in MOMENTS}))
            notes.append(f"By our own measure of alignment, it holds in {by_ours.sum()}.")
    missed = (runs["missed"] != "").sum()
    left_out = {
        "missed the behavioural target": missed,
        "could not be measured or compared": len(runs) - len(passed) - missed,
    }
    notes += [f"Not judged: {count} that {why}." for why, count in left_out.items() if count]
    outcome = over_recipes(_verdict(finding, own) for own in recipes.values())
    row = ("; ".join(measured), outcome, finding.test, "simulated", " ".join(notes))
    return Claim(PAPER, finding.claim, finding.published, *row)
