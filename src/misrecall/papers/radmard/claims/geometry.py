"""The geometric findings of Radmard, Bays & Lengyel (2025), judged over seeds and recipes.

The paper states them in words and curves. The thresholds here are our reading of those words.
A run is a row with `network`, `recipe`, `seed`, `missed` and the numbers of `geometry_summary`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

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
from misrecall.papers.radmard.settings import WINDOWS
from misrecall.papers.shared_claims import RADMARD as PAPER
from misrecall.papers.verdicts import REPRODUCED, Claim, over_recipes, verdict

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
    contrast: str = ""  # the network that must align for this claim to mean much


def _lacks(network: str, subject: str, published: str, contrast: str) -> Finding:
    claim = f"{subject} lacks the full alignment during and after the cue"
    test = f"alignment is not both: {RISES}; {HOLDS}"
    return Finding(
        network, claim, published, test, lambda r: ~(rises(r) & holds(r)), contrast=contrast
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
        "With swaps, the two colour planes are apart before the cue",
        "near perpendicular",
        f"alignment at the end of delay 1 under {APART}",
        lambda runs: runs["before_cue"] < APART,
    ),
    Finding(
        "index_swap",
        "With swaps, the planes align during the cue",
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
        contrast="index_swap",
    ),
    _lacks("index_optimal", "Task-optimal training", "incomplete alignment", "index_swap"),
    Finding(
        DISTANCE,
        "Cued by location, with swaps by distance, the planes align at the cue and stay aligned",
        "a sharp, sustained increase",
        f"alignment, averaged over layouts, {RISES}; {HOLDS}",
        lambda runs: rises(runs) & holds(runs),
    ),
    *(
        _lacks(f"feature_{name}", f"Cued by location, {subject}", "unlike the monkeys", DISTANCE)
        for name, subject in {
            "flat_swap": "a network with flat swaps",
            "no_swap": "a network without swaps",
            "optimal": "a task-optimal network",
            **{f"optimal_window{n}": f"a task-optimal network with window {n}" for n in WINDOWS},
        }.items()
    ),
    Finding(
        DISTANCE,
        "Closer items have more aligned planes before the cue",
        "higher for closer probes",
        f"alignment at the end of delay 1 is at least {CLOSER} higher at 45° than at 180°",
        lambda runs: runs["closer"] >= CLOSER,
        ("closer",),
        "The difference",
    ),
    Finding(
        DISTANCE,
        "Swaps are more frequent in layouts whose planes are more aligned before the cue",
        "a prediction",
        f"a positive rank correlation over 24 layouts, at p < {SIGNIFICANT}",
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
    judged = [
        (finding, _judge(finding, runs[runs["network"] == finding.network]))
        for finding in FINDINGS
        if finding.network in set(runs["network"])
    ]
    aligns = {f.network: c.verdict == REPRODUCED for f, c in judged if RISES in c.test}
    caveat = " As a contrast this says little: {} does not reliably align."
    return [
        claim
        if aligns.get(finding.contrast, True)
        else replace(claim, note=claim.note + caveat.format(finding.contrast))
        for finding, claim in judged
    ]


def _judge(finding: Finding, runs: pd.DataFrame) -> Claim:
    values = runs.reindex(columns=list(finding.shown))
    met, measurable = runs["missed"] == "", values.notna().all(axis=1)
    judged = runs[met & measurable]
    passed = finding.passes(judged) if len(judged) else pd.Series(dtype=bool)
    notes = [f"Of {finding.network}."]
    recipes = {name: passed[judged["recipe"] == name] for name in runs["recipe"].unique()}
    if len(recipes) > 1:
        measured = [f"{name}: {own.sum()} of {len(own)}" for name, own in recipes.items()]
    else:
        between = " → " if finding.shown == MOMENTS else ", "
        measured = [between.join(f"{value:.2f}" for value in row) for row in values.to_numpy()]
        notes.append(f"{finding.legend}, by seed, with one training recipe.")
    if len(judged):
        notes.append(f"Holds in {passed.sum()} of {len(judged)} networks.")
        if finding.shown == MOMENTS:
            in_full = finding.passes(judged.assign(**{m: judged[f"{m}_full"] for m in MOMENTS}))
            if (in_full != passed).any():
                notes.append(f"With all principal components kept, it holds in {in_full.sum()}.")
    left_out = {"missed the behavioural target": ~met, "could not be measured": met & ~measurable}
    notes += [f"Not judged: {n.sum()} that {why}." for why, n in left_out.items() if n.any()]
    overall = over_recipes(verdict(list(own)) for own in recipes.values())
    outcome = ("; ".join(measured), overall, finding.test)
    return Claim(PAPER, finding.claim, finding.published, *outcome, "simulated", " ".join(notes))
