"""The findings of Alleman et al. (2024), and the same questions put to networks.

As in the paper, an animal's interval comes from resampling its sessions.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from misrecall.analysis.geometry_summary import COURSE, MOMENTS, holds, rises, summarise_planes
from misrecall.analysis.mechanisms.summary import CLAIMED, MECHANISMS, over_sessions
from misrecall.jobs import runs
from misrecall.jobs.results import Reads, Results
from misrecall.papers.alleman.inputs import AUTHORS_FIT, mechanisms_everywhere
from misrecall.papers.shared_claims import MONKEYS_ALIGN, RADMARD
from misrecall.papers.verdicts import NEEDS_DATA, NO_VERDICT, Claim, verdict
from misrecall.readers.posteriors import read_posteriors

PAPER = "Alleman et al. 2024"
FEWEST_SESSIONS = 5  # with fewer, resampling them gives far too narrow an interval
OVERFITS = (
    " Noise raises these shares, and more so in delay 2, so sessions with a weak code are left "
    "out. Some bias remains: see docs/mechanisms.md."
)
INTACT = 0.1  # the most that cue decoding may lose on swaps in delay 1
SWAP_RATES = {
    "retro": {"Elmo": (0.08, 0.19), "Waldorf": (0.04, 0.08)},
    "pro": {"Elmo": (0.10, 0.22), "Waldorf": (0.09, 0.19)},
}
Measure = Callable[[xr.Dataset], xr.DataArray]


def _share(quantity: str) -> Measure:
    return lambda found: found["share"].sel(statistic="mean", quantity=quantity, drop=True)


def _effect(task: str, period: str, axis: str, name: str = "effect") -> Measure:
    return lambda found: found[name].sel(task=task, period=period, axis=axis, drop=True)


def _accuracy(found: xr.Dataset, period: str, kind: str) -> xr.DataArray:
    return found["cue_accuracy"].sel(task="pro", period=period, response_type=kind, drop=True)


def _forgetting(found: xr.Dataset) -> xr.DataArray:
    retro = found["two_item_share"].sel(task="retro", drop=True)
    single, correct, swap = (retro.sel(kind=k, drop=True) for k in ("single", "correct", "swap"))
    return swap - (single + correct) / 2


def _weakest_without_a_region(found: xr.Dataset) -> xr.DataArray:
    if "effect_without" not in found:
        return found["r_hat"] * np.nan
    return _effect("retro", "delay2", "colours", "effect_without")(found).min("region")


# The claim, what was published for monkeys E and W, the measure in words and as a function, and
# the bar that each animal's interval must clear.
FINDINGS: list[tuple[str, str, str, Measure, float]] = [
    (
        "Retrospective swaps have an alternative representation in delay 2",
        "0.67 to 0.79; 0.74 to 0.88",
        "its share of swaps",
        _share("retro_alternative"),
        CLAIMED,
    ),
    (
        "There is more evidence of swaps in delay 2 than in delay 1",
        "0.17 to 0.43; 0.14 to 0.40",
        "the difference in that share, under matched priors",
        lambda found: found["delay_gap"].sel(priors="matched", drop=True),
        0,
    ),
    (
        "Misselection emerges as the cue is shown",
        "0.08 to 0.21; 0.05 to 0.22",
        "the projection effect in the 500 ms from cue onset",
        _effect("retro", "cue", "colours"),
        0,
    ),
    (
        "The three representations of delay 2 are distinct",
        "all distances above zero",
        "the least squared distance",
        lambda found: found["squared_distance"].sel(task="retro", drop=True).min("side"),
        0,
    ),
    (
        "Prospective swaps have an alternative representation in delay 2",
        "0.91 to 0.93; 0.89 to 0.91",
        "its share of swaps",
        _share("pro_alternative"),
        CLAIMED,
    ),
    (
        "Prospective swaps misselect the cue more than they misbind the colours",
        "0.12 to 0.36; 0.27 to 0.50",
        "the difference between the two shares",
        _share("pro_cue_minus_colours"),
        0,
    ),
    (
        "On prospective swaps, the cue is lost between delay 1 and delay 2",
        "0.17 to 0.35; 0.13 to 0.24",
        "the fall in decoding accuracy",
        lambda found: _accuracy(found, "delay1", "swap") - _accuracy(found, "delay2", "swap"),
        0,
    ),
    (
        "Swaps do not come from forgetting an item",
        "swaps look like two items",
        "how often swaps decode as two items, beyond halfway from single items to correct trials",
        _forgetting,
        0,
    ),
    (
        "Misselection remains without the slow responses",
        "no change",
        "the projection effect in delay 2, on the quickest three quarters of trials",
        _effect("retro", "delay2", "colours", "quick_effect"),
        0,
    ),
    (
        "Misselection rests on no single region",
        "no consistent effect",
        "each session's weakest projection effect in delay 2, with one region left out",
        _weakest_without_a_region,
        0,
    ),
]


def reads(results: Results) -> Reads:
    return mechanisms_everywhere(results) | {"authors": results.public(AUTHORS_FIT)}


def claims(
    mechanisms: xr.Dataset,
    retro: xr.Dataset,
    pro: xr.Dataset,
    pooled: xr.Dataset,
    targets: list[str],
    authors: list[str],
) -> list[Claim]:
    missed = {(name, f"seed{seed}") for name, seed in runs.missed(targets)}
    return [
        *neural_claims(mechanisms),
        *recovery_claims(mechanisms),
        *network_claims(retro, pro, missed),
        *behaviour_claims(read_posteriors(authors[0]) if authors else None),
        *alignment_claim(pooled),
    ]


def behaviour_claims(authors: xr.Dataset | None) -> list[Claim]:
    """The monkeys' swap rates, from the authors' trial probabilities."""
    claims = []
    for task, ranges in SWAP_RATES.items():
        text = f"Both monkeys make swaps in the {task}spective task"
        published = "; ".join(f"{low:.2f} to {high:.2f}" for low, high in ranges.values())
        outcome = "", NEEDS_DATA
        note = "Needs alleman2024/bhv_model-pr.pkl in the data folder."
        if authors is not None:
            swaps = authors["p_swap"].where(authors["task"] == task)
            rates = [float(swaps.where(authors["subject"] == name).mean()) for name in ranges]
            inside = [a <= rate <= b for rate, (a, b) in zip(rates, ranges.values(), strict=True)]
            outcome = "; ".join(f"{rate:.3f}" for rate in rates), verdict([all(inside)])
            note = "From the authors' own fit, so this checks their file and not their model."
        test = "each monkey's mean swap probability lies in its published interval"
        claims.append(Claim(PAPER, text, published, *outcome, test, "recorded", note, exact=True))
    return claims


def neural_claims(found: xr.Dataset) -> list[Claim]:
    """Simulated sessions say nothing about monkeys, so only recorded ones are judged."""
    claims, doubtful = [], int((found["warning"] != "").sum())
    for text, published, words, measure, bar in FINDINGS:
        outcome, note = ("", NEEDS_DATA), "Needs recordings."
        if found.attrs["source"] == "recorded":
            values = measure(found.assign(found[["share", "delay_gap"]].where(~found["weak"])))
            enough = values.notnull().groupby("subject").sum() >= FEWEST_SESSIONS
            animals = over_sessions(values).where(enough).dropna("subject")
            _, lower, upper = animals.transpose("statistic", ...).to_numpy()
            note = f"Needs this measure from {FEWEST_SESSIONS} sessions or more of one animal."
            if len(lower):
                spans = [f"{a:.2f} to {b:.2f}" for a, b in zip(lower, upper, strict=True)]
                outcome = "; ".join(spans), verdict([bool((lower > bar).all())])
                note = f"Of {', '.join(animals['subject'].to_numpy())}."
                if "share" in words:
                    note += OVERFITS
                if doubtful:
                    note += f" {doubtful} session(s) have doubtful Stan fits."
        test = f"in every animal, the 95% interval lies above {bar:g} for {words}"
        claims.append(Claim(PAPER, text, published, *outcome, test, "recorded", note))
    return claims


def recovery_claims(found: xr.Dataset) -> list[Claim]:
    """Whether the analysis finds what was planted in simulated sessions."""
    claims = []
    for planted in dict.fromkeys(name for name in found["planted"].to_numpy() if name):
        own = found.isel(session=found["planted"] == planted)
        share = own["share"].sel(quantity=list(MECHANISMS))
        if planted == "none":
            text, test = (
                "With no mechanism planted, none is claimed",
                f"no interval above {CLAIMED}",
            )
            passed = (share.sel(statistic="lower") <= CLAIMED).all("quantity")
            shown = share.sel(statistic="mean").max("quantity")
        else:
            text = f"The analysis recovers planted {planted}"
            test = f"it is the likeliest to be the largest, and its interval is above {CLAIMED}"
            shown, lower, _ = share.sel(quantity=planted).transpose("statistic", ...)
            passed = (own["p_largest"].idxmax("mechanism") == planted) & (lower > CLAIMED)
        measured = "; ".join(f"{value:.2f}" for value in shown.to_numpy())
        note = f"Planted: {own['planted_share'][0]:.2f} of swaps."
        note += f" Holds in {int(passed.sum())} of {passed.size} sessions."
        outcome = measured, verdict([bool(passed.all())])
        claims.append(Claim(PAPER, text, "not tested", *outcome, test, "simulated", note))
    return claims


def _trusted(found: xr.Dataset) -> np.ndarray:
    return ((found["warning"] == "") & ~found["weak"]).to_numpy()


def _arises_late(found: xr.Dataset) -> tuple[xr.DataArray, list[xr.DataArray]]:
    lower = found["share"].sel(statistic="lower")
    early, later = (lower.sel(quantity=name) for name in ("misbinding", "late_minus_early"))
    return (early <= CLAIMED) & (later > 0), [_share(name)(found) for name in MECHANISMS]


def _misselects_cue(found: xr.Dataset) -> tuple[xr.DataArray, list[xr.DataArray]]:
    early, late = (
        _accuracy(found, delay, "correct") - _accuracy(found, delay, "swap")
        for delay in ("delay1", "delay2")
    )
    selects = found["share"].sel(statistic="lower", quantity="pro_cue_minus_colours") > 0
    shown = [_share("pro_cue")(found), _share("pro_colours")(found), early, late]
    return selects & (early <= INTACT) & (late > INTACT), shown


def network_claims(retro: xr.Dataset, pro: xr.Dataset, missed: set[tuple[str, str]]) -> list[Claim]:
    """`missed` holds the (network, session) of those that missed their behavioural target."""
    unjudged = "", NO_VERDICT
    late = Claim(
        RADMARD,
        "The network's swaps arise after the cue, and not by misbinding",
        "as in monkeys",
        *unjudged,
        f"misbinding's interval is not above {CLAIMED}, and delay 2 exceeds delay 1",
        "simulated",
        "The shares of misbinding, misselection and misinterpretation, by seed.",
    )
    selects = Claim(
        PAPER,
        "A prospective network misselects the cue, as monkeys do",
        "for monkeys only",
        *unjudged,
        "in delay 2 a wrong cue explains more swaps than misbound colours, and cue decoding on "
        f"swaps loses more than {INTACT} there, but not in delay 1",
        "simulated",
        "The shares of a wrong cue and of misbound colours, and each delay's loss, by seed.",
    )
    claims = []
    for claim, found, test in [(late, retro, _arises_late), (selects, pro, _misselects_cue)]:
        if "problem" in found.attrs:
            claims.append(replace(claim, note="The network has too few swaps to analyse."))
            continue
        names = zip(found["subject"].to_numpy(), found["session"].to_numpy(), strict=True)
        judged = np.array([run not in missed for run in names]) & _trusted(found)
        every, shown = test(found)
        passed = every.to_numpy()[judged]
        measured = "; ".join(", ".join(f"{v:.2f}" for v in row) for row in np.transpose(shown))
        note = f"{claim.note} Holds in {passed.sum()} of {len(passed)} networks."
        if not judged.all():
            note += " The others missed their behaviour, or have doubtful fits."
        claims.append(replace(claim, measured=measured, verdict=verdict(list(passed)), note=note))
    return claims


def alignment_claim(pooled: xr.Dataset) -> list[Claim]:
    """Radmard et al.'s claim on the monkeys' planes over time, if there are recordings."""
    if pooled.attrs.get("source") != "recorded":
        return []
    course = pd.DataFrame([summarise_planes(pooled)])
    passed = (rises(course) & holds(course)).item()
    values = course[list(MOMENTS)].to_numpy()[0]
    return [
        replace(
            MONKEYS_ALIGN,
            measured=" → ".join(f"{value:.2f}" for value in values),
            verdict=verdict([passed]) if np.isfinite(values).all() else NO_VERDICT,
            note=f"{COURSE}, in {pooled.attrs['units']} units and 500 ms windows.",
        )
    ]
