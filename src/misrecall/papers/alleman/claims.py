"""The findings of Alleman et al. (2024), and the same questions put to networks.

Published values are for monkeys E and W.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from misrecall.analysis.geometry_summary import COURSE, MOMENTS, summarise_planes
from misrecall.analysis.mechanisms.summary import CLAIMED, MECHANISMS
from misrecall.jobs import runs
from misrecall.jobs.results import Reads, Results
from misrecall.papers.alleman import animals
from misrecall.papers.alleman.animals import ALMOST_ALL, FEW, MARGIN, above, cue_loss, share
from misrecall.papers.alleman.cases import mixtures, validations
from misrecall.papers.alleman.inputs import mechanisms_everywhere
from misrecall.papers.controls import ClaimTest, Outcome, outcome
from misrecall.papers.shared_claims import MONKEYS_ALIGN, RADMARD, on_monkeys
from misrecall.papers.verdicts import NEEDS_DATA, NO_VERDICT, Claim

PAPER = "Alleman et al. 2024"
NO_SWAPS = "The network has too few swaps to analyse."
ABOVE = f"in every animal, the 95% interval lies above {MARGIN} for"
SESSIONS = f"the share's 95% interval lies above {CLAIMED} in"
SELECTS = (
    "the projection effect's interval lies above 0, under half of it was there before the cue, "
    "and swaps do not move from the exchanged colours towards the flipped cue"
)
RIVALS = [validations(cause) for cause in ("misbinding", "misinterpretation", "noise")]

ON_MONKEYS = [
    ClaimTest(
        "Misbinding is clear in few sessions",
        figure="2B",
        published="3 of 13; 2 of 10",
        test=f"{SESSIONS} under {FEW:.0%} of each animal's sessions, unlike that of delay 2",
        judge=animals.misbinding_is_rare,
        controls=[mixtures("misbinding"), mixtures("noise")],
        passing=mixtures("misselection"),
    ),
    ClaimTest(
        "Before the cue, swaps do not look misbound in every animal",
        figure="2D",
        published="-0.03 to 0.08; 0.01 to 0.17",
        test="the projection effect's interval lies above 0 in every animal after the cue, but "
        "neither at the stimulus nor before the cue",
        judge=animals.misbinding_is_inconsistent,
        controls=[validations("misbinding"), validations("noise")],
        passing=validations("misselection"),
    ),
    ClaimTest(
        "Retrospective swaps have an alternative representation in delay 2",
        figure="2F",
        published="12 of 13; 9 of 10",
        test=f"{SESSIONS} at least {ALMOST_ALL:.0%} of each animal's sessions",
        judge=animals.in_almost_every_session("retro_alternative"),
        controls=[mixtures("noise")],
        passing=mixtures("misselection"),
    ),
    ClaimTest(
        "Exchanged colours explain more swaps than a misread cue, in at least one animal",
        figure="2F",
        published="0.17 to 0.30; -0.20 to 0.16",
        test=f"the interval of the shares' difference lies above {MARGIN} in some animal, and "
        "below 0 in none",
        judge=animals.colours_more_than_cue,
        controls=[mixtures("misinterpretation"), mixtures("noise")],
        passing=mixtures("misselection"),
    ),
    ClaimTest(
        "The three representations of delay 2 are distinct",
        figure="2G",
        published="all distances above zero",
        test="in every animal, each squared distance's 95% interval lies above 0",
        judge=above(animals.squared_distances, 0),
        controls=[validations("noise")],
        passing=validations("misselection"),
    ),
    ClaimTest(
        "Misselection emerges as the cue is shown",
        figure="2H",
        published="0.08 to 0.21; 0.05 to 0.22",
        test=f"in the 500 ms from cue onset, {SELECTS}. The first holds in every animal, and all "
        "three in at least one",
        judge=animals.misselects("effect", "cue"),
        controls=RIVALS,
        passing=validations("misselection"),
    ),
    ClaimTest(
        "There is more evidence of swaps in delay 2 than in delay 1",
        figure="2I",
        published="0.17 to 0.43; 0.14 to 0.40",
        test=f"{ABOVE} the difference in the alternatives' share, under matched priors",
        judge=above(animals.delay_gap),
        controls=[mixtures("misbinding"), mixtures("noise")],
        passing=mixtures("misselection"),
    ),
    ClaimTest(
        "On prospective swaps, the cue is not lost in delay 1 in every animal",
        figure="3C",
        published="a loss of -0.01 to 0.08; 0.03 to 0.13",
        test="the cue decodes on correct trials, and the interval of its loss on swaps does not "
        "lie above 0 in every animal",
        judge=animals.cue_is_held,
        controls=[validations("misinterpretation"), validations("noise")],
        passing=validations("misselection"),
    ),
    ClaimTest(
        "Prospective swaps have an alternative representation in delay 2",
        figure="3E",
        published="13 of 13; 10 of 10",
        test=f"{SESSIONS} at least {ALMOST_ALL:.0%} of each animal's sessions",
        judge=animals.in_almost_every_session("pro_alternative"),
        controls=[mixtures("noise")],
        passing=mixtures("misselection"),
    ),
    ClaimTest(
        "Prospective swaps misselect the cue more than they misbind the colours",
        figure="3E",
        published="0.12 to 0.36; 0.27 to 0.50",
        test=f"{ABOVE} the difference between the two shares",
        judge=above(share("pro_cue_minus_colours")),
        controls=[mixtures("misbinding"), mixtures("noise")],
        passing=mixtures("misselection"),
    ),
    ClaimTest(
        "On prospective swaps, the cue decodes worse in delay 2",
        figure="3F",
        published="0.20 to 0.38; 0.23 to 0.35",
        test=f"{ABOVE} the accuracy on correct trials, less that on swaps",
        judge=above(cue_loss),
        controls=[validations("none"), validations("noise")],
        passing=validations("misselection"),
    ),
    ClaimTest(
        "On prospective swaps, the cue is lost between delay 1 and delay 2",
        figure="3G",
        published="swaps 0.17 to 0.35; 0.13 to 0.24. Correct trials -0.03 to 0.05; -0.06 to 0.02",
        test=f"{ABOVE} the fall in decoding accuracy on swaps, less that on correct trials",
        judge=above(animals.later_cue_loss),
        controls=[validations("fading"), validations("misinterpretation")],
        passing=validations("misselection"),
    ),
    ClaimTest(
        "Prospective swaps move towards the wrong cue as the colours are shown",
        figure="S7B",
        published="0.16 to 0.24; 0.23 to 0.32",
        test=f"{ABOVE} the projection effect in the 500 ms from the colours' onset, and swaps "
        "move from the exchanged colours towards the flipped cue",
        judge=animals.misselects_the_cue,
        controls=[validations("misbinding"), validations("none")],
        passing=validations("misselection"),
    ),
    ClaimTest(
        "Swaps do not come from forgetting an item",
        figure="S4",
        published="swaps look like two items",
        test=f"{ABOVE} how often swaps decode as two items, beyond halfway from single items to "
        "correct trials",
        judge=above(animals.two_items),
        controls=[validations("forgetting"), validations("noise")],
        passing=validations("misselection"),
    ),
    ClaimTest(
        "Misselection remains without the slow responses",
        figure="S5",
        published="no change",
        test=f"in delay 2 of the quickest three quarters of trials, {SELECTS}. The first holds in "
        "every animal, and all three in at least one",
        judge=animals.misselects("quick_effect", "delay2"),
        controls=RIVALS,
        passing=validations("misselection"),
    ),
    ClaimTest(
        "Misselection rests on no single region",
        figure="S1",
        published="no effect that both monkeys share",
        test=f"whichever region is left out, some animal passes in delay 2: {SELECTS}",
        judge=animals.needs_no_region,
        controls=[validations("one_region"), *RIVALS],
        passing=validations("misselection"),
    ),
]


def _arises_late(found: xr.Dataset) -> Outcome:
    """A network's seeds stand for sessions."""
    early, later = (share(name, "lower")(found) for name in ("misbinding", "late_minus_early"))
    passed = ((early <= CLAIMED) & (later > 0)).to_numpy()
    note = (
        "The shares of misbinding, misselection and misinterpretation, by seed. "
        f"Holds in {passed.sum()} of {len(passed)} networks."
    )
    return outcome(_by_seed([share(name)(found) for name in MECHANISMS]), *passed, note=note)


ARISES_LATE = ClaimTest(
    "The network's swaps arise after the cue, and not by misbinding",
    figure="5B",
    published="as in monkeys",
    test=f"misbinding's interval is not above {CLAIMED}, and delay 2 exceeds delay 1",
    judge=_arises_late,
    controls=[mixtures("misbinding"), mixtures("noise")],
    passing=mixtures("misselection"),
)
TESTS = [*ON_MONKEYS, ARISES_LATE]


def reads(results: Results) -> Reads:
    return mechanisms_everywhere(results)


def claims(
    mechanisms: xr.Dataset,
    retro: xr.Dataset,
    pro: xr.Dataset,
    pooled: xr.Dataset,
    targets: list[str],
) -> list[Claim]:
    missed = {(name, f"seed{seed}") for name, seed in runs.missed(targets)}
    return [
        *neural_claims(mechanisms),
        network_claim(retro, missed),
        prospective_network(pro, missed),
        *alignment_claim(pooled),
    ]


def neural_claims(found: xr.Dataset) -> list[Claim]:
    """Simulated sessions say nothing about monkeys, so only recorded ones are judged."""
    if found.attrs["source"] != "recorded":
        unjudged = Outcome("", NEEDS_DATA, "Needs recordings.")
        return [test.row(unjudged, PAPER, "recorded") for test in ON_MONKEYS]
    caveats = ""
    if weak := int(found["weak"].sum()):
        caveats += f" No share is counted from {weak} session(s) too weak for published weights."
    if doubtful := int((found["warning"] != "").sum()):
        caveats += f" {doubtful} session(s) have doubtful Stan fits."
    found = found.assign(found[["share", "delay_gap"]].where(~found["weak"]))
    rows = [test.on(found, PAPER, "recorded") for test in ON_MONKEYS]
    return [replace(row, note=(row.note + caveats).strip()) for row in rows]


def network_claim(retro: xr.Dataset, missed: set[tuple[str, str]]) -> Claim:
    """`missed` holds the (network, session) of those that missed their behavioural target."""
    ours = Outcome("", NO_VERDICT, NO_SWAPS)
    if "problem" not in retro.attrs:
        trusted, caveat = _trusted(retro, missed)
        ours = _arises_late(trusted)
        ours = replace(ours, note=ours.note + caveat)
    return ARISES_LATE.row(ours, RADMARD, "simulated")


def prospective_network(pro: xr.Dataset, missed: set[tuple[str, str]]) -> Claim:
    """The paper has no network, so this is a question without a verdict."""
    measured, note = "", NO_SWAPS
    if "problem" not in pro.attrs:
        trusted, caveat = _trusted(pro, missed)
        shares = [share(name)(trusted) for name in ("pro_cue", "pro_colours")]
        measured = _by_seed([*shares, cue_loss(trusted, "delay1"), cue_loss(trusted, "delay2")])
        note = "By seed." + caveat
    test = "the shares of a wrong cue and of misbound colours, and each delay's loss of the cue"
    question = "Does a prospective network misselect the cue, as monkeys do?"
    return Claim(PAPER, question, "", measured, NO_VERDICT, test, "simulated", note)


def _trusted(found: xr.Dataset, missed: set[tuple[str, str]]) -> tuple[xr.Dataset, str]:
    """The networks that can be judged, and a sentence on any others."""
    names = zip(found["subject"].to_numpy(), found["session"].to_numpy(), strict=True)
    kept = np.array([run not in missed for run in names])
    kept &= ((found["warning"] == "") & ~found["weak"]).to_numpy()
    caveat = f" Left out: {(~kept).sum()} that missed their behaviour, or have doubtful fits."
    return found.isel(session=kept), "" if kept.all() else caveat


def _by_seed(columns: list[xr.DataArray]) -> str:
    return "; ".join(", ".join(f"{value:.2f}" for value in row) for row in np.transpose(columns))


def alignment_claim(pooled: xr.Dataset) -> list[Claim]:
    """Radmard et al.'s claim on the monkeys' planes over time, if there are recordings."""
    if pooled.attrs.get("source") != "recorded":
        return []
    found = summarise_planes(pooled)
    note = f"{COURSE}, in {pooled.attrs['units']} units and 500 ms windows."
    return [on_monkeys(MONKEYS_ALIGN, [found[moment] for moment in MOMENTS], note)]
