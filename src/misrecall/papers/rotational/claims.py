"""The findings of Ritter & Chadwick (2025), judged on the numbers of their figures."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import xarray as xr

from misrecall.analysis.code_changes import FEWEST_DIMENSIONS, ORTHOGONAL, STABLE, VISIBLE
from misrecall.jobs.results import Reads, Results
from misrecall.papers.controls import Case, ClaimTest, Outcome
from misrecall.papers.rotational import code_judges, judges
from misrecall.papers.rotational.cases import bptt, cells, larger, learning, memories, models, ring
from misrecall.papers.rotational.code_judges import on_recordings
from misrecall.papers.rotational.judges import FAR_FROM_IDEAL, NEAR_IDEAL, TURNS
from misrecall.papers.rotational.stored import require_current
from misrecall.papers.verdicts import NEEDS_DATA, Claim

PAPER = "Ritter & Chadwick 2025"
SETTLES = (
    f"with the trial's last tenth, the least alignment in the first fifth (early) is under "
    f"{ORTHOGONAL}, and that of the middle tenth (late) is over {STABLE}"
)
ROTATES = f"{SETTLES}, in {FEWEST_DIMENSIONS} dimensions or more"
PLATEAU = (
    "the SNR loses a fifth or more from its peak to the trial's middle, then changes by under a "
    "quarter as much and keeps over half"
)
TWO_FACTORS = "of 1 to 4 factors, two have the highest held-out R², and beat the other half's means"

ENERGY = [
    ClaimTest(
        "Feedforward and optimised networks stay near the ideal observer, unlike an attractor",
        figure="1D",
        published="close to optimal until the readout",
        test=f"with 10 neurons at the decision, both have over {NEAR_IDEAL:.0%} of the ideal SNR, "
        f"and the attractor under {FAR_FROM_IDEAL:.0%}",
        judge=judges.near_the_ideal,
        controls=[memories("the untrained start")],
        passing=memories("scores as the paper describes them"),
    ),
    ClaimTest(
        "More neurons help feedforward and optimised networks, and not an attractor",
        figure="1E",
        published="as stated",
        test="from 2 to 10 neurons, both SNRs rise at each step and by over 10% in all, and the "
        "attractor's stays within 1%",
        judge=judges.more_neurons_help,
        controls=[memories("the untrained start")],
        passing=memories("scores as the paper describes them"),
    ),
    ClaimTest(
        "A feedforward network's energy grows exponentially with its size, and an attractor's "
        "does not grow",
        figure="1F",
        published="as stated",
        test="each step of two neurons more than doubles it, the last by over 80% as many decades "
        "as the first, and the attractor's stays within 1%",
        judge=judges.chains_cost_exponentially,
        controls=[memories("a chain that does not amplify")],
        passing=memories("scores as the paper describes them"),
    ),
    ClaimTest(
        "Optimised networks beat feedforward ones on SNR, and attractors on energy",
        figure="1E, F",
        published="both, with β = 1e-06",
        test="with 10 neurons, one network does both, at some cost of energy β from 1e-06 to 0.001",
        judge=judges.beats_both,
        controls=[memories("the untrained start"), memories("a stronger chain")],
        passing=memories("scores as the paper describes them"),
    ),
    ClaimTest(
        "The optimised networks' energy falls as they grow",
        figure="1F",
        published="it falls",
        test="at the paper's β, it is lower at each step from 2 to 10 neurons",
        judge=judges.energy_falls,
        controls=[memories("a stronger chain")],
        passing=memories("scores as the paper describes them"),
    ),
]

LEARNING = [
    ClaimTest(
        "Two neurons learn an attractor, then a feedforward chain, then a rotation",
        figure="2C",
        published="three phases",
        test="under gradient descent, a mode outlasts the delay, then non-normality passes 0.1, "
        f"then the eigenvalues become complex, and at the end they turn over {TURNS}° in the delay",
        judge=judges.three_phases,
        controls=[
            learning("a path that ends at an attractor"),
            learning("a straight path to rotation"),
        ],
        passing=learning("a path through all three"),
    ),
    ClaimTest(
        "Rotation moves the signal off the main axis of the noise",
        figure="2D",
        published="aligned in the attractor and the chain, and less so with rotation",
        test="that axis carries over half of the SNR at the first two stages, and a share lower "
        "than either by 0.05 at the last",
        judge=judges.signal_leaves_the_noise,
        controls=[learning("a path that ends at an attractor")],
        passing=learning("a path through all three"),
    ),
    ClaimTest(
        "One decoder serves the whole delay in an attractor, and not in a chain or a rotation",
        figure="2E",
        published="a stable code, then dynamic ones",
        test="at worst, another time's decoder keeps over 0.9 of the accuracy above chance in the "
        "attractor, and under 0.8 in the other two",
        judge=judges.decoders_stop_generalising,
        controls=[learning("a path that ends at an attractor")],
        passing=learning("a path through all three"),
    ),
    ClaimTest(
        "Backpropagation through time follows the same path",
        figure="S4",
        published="near-identical",
        test="its weights stay within 5% of the distance travelled, and end with a turn of over "
        f"{TURNS}° in the delay",
        judge=judges.bptt_follows,
        controls=[bptt("weights that never move"), bptt("a straight path to the same end")],
        passing=bptt("the same path"),
    ),
]

LARGER = [
    ClaimTest(
        "All modes of an optimised network rotate",
        figure="3A, D",
        published="all eigenvalues complex",
        test=f"at each size from 2 to 10, every mode turns by over {TURNS}° in the delay",
        judge=judges.all_modes_rotate,
        controls=[larger("an untrained start"), larger("a feedforward chain")],
        passing=larger("the best tridiagonal networks"),
    ),
    ClaimTest(
        "Optimised networks beat the Legendre memory unit, which beats feedforward networks and "
        "attractors",
        figure="3E",
        published="in that order",
        test="SNR in that order at every size, the first by over 5%. The values are for the "
        "largest",
        judge=judges.best_of_all,
        controls=[larger("an untrained start"), larger("a feedforward chain")],
        passing=larger("the best tridiagonal networks"),
    ),
    ClaimTest(
        "The optimised network weighs its input most sharply around the stimulus",
        figure="3F",
        published="optimised, Legendre, feedforward, attractor",
        test="with 6 neurons, the filters' widths at half height rise in that order, the first by "
        "over 5%",
        judge=judges.sharpest_filter,
        controls=[larger("an untrained start"), larger("a feedforward chain")],
        passing=larger("the best tridiagonal networks"),
    ),
]

RING = [
    ClaimTest(
        "A ring of stimuli is held in two orthogonal planes, which rotate as for two stimuli",
        figure="4C, D",
        published="orthogonal, with identical dynamics",
        test="after gradient descent, the planes of the responses to 0° and 90° have a cosine "
        "under 0.1. Each turns within 20% of the best two neurons' 109°, and has over 90% of their "
        "SNR",
        judge=judges.two_rotating_planes,
        controls=[
            ring("the untrained start"),
            ring("a steady circular rotation"),
            ring("planes that turn into each other"),
        ],
        passing=ring("two copies of the best pair"),
    ),
    ClaimTest(
        "Some neurons switch to the opposite stimulus",
        figure="4E",
        published="2 of 4",
        test="in some neurons but not all, the preferred stimulus moves by over 135° in the delay",
        judge=judges.neurons_switch,
        controls=[ring("two attractors")],
        passing=ring("two copies of the best pair"),
    ),
    ClaimTest(
        "The ring's code changes early in the delay, and is then stable",
        figure="4F",
        published="as stated",
        test=f"by the cosine between patterns: {SETTLES}",
        judge=judges.dynamic_then_stable,
        controls=[ring("two attractors"), ring("a steady circular rotation")],
        passing=ring("two copies of the best pair"),
    ),
    ClaimTest(
        "The ring's geometry stays the same throughout the delay",
        figure="4G",
        published="stable",
        test="each pair's SNR, over that time's greatest, stays within 10% of its first value",
        judge=judges.geometry_is_stable,
        controls=[ring("one plane that forgets faster")],
        passing=ring("two copies of the best pair"),
    ),
]

MODELS = [
    ClaimTest(
        "Among the models, only the optimised one's population PSTHs rotate",
        figure="5E",
        published="highly rotational",
        test="in three components, its path alone curls by over half a turn after the stimulus",
        judge=code_judges.paths_curl,
        controls=[models("a feedforward chain"), models("the hybrid")],
        passing=models("the best tridiagonal network"),
    ),
    ClaimTest(
        "The optimised model's early code is orthogonal to a stable late one",
        figure="5G",
        published="orthogonal",
        test=SETTLES,
        judge=code_judges.code_settles_elsewhere,
        controls=[models("an attractor"), models("a feedforward chain")],
        passing=models("the best tridiagonal network"),
    ),
    ClaimTest(
        "Attractor and feedforward models lack that dynamic code",
        figure="5G",
        published="both fail",
        test="neither passes the test that the optimised model does",
        judge=code_judges.classic_models_do_not,
        controls=[models("the hybrid in the chain's place"), models("an attractor")],
        passing=models("the best tridiagonal network"),
    ),
    ClaimTest(
        "The hybrid model has that dynamic code, but in fewer dimensions",
        figure="S10B, D",
        published="as stated",
        test=f"it passes that test, with fewer components over {VISIBLE:.0%} of the first than the "
        "optimised model",
        judge=code_judges.hybrid_has_fewer_dimensions,
        controls=[models("the hybrid")],
        passing=models("the best tridiagonal network"),
    ),
    ClaimTest(
        "In feedforward and optimised models, the SNR falls to a plateau above the attractor's",
        figure="5I",
        published="as stated",
        test=f"in both, {PLATEAU}. It ends at over twice the attractor's peak",
        judge=code_judges.snr_falls_to_a_plateau,
        controls=[models("an attractor"), models("an exponential decay")],
        passing=models("the best tridiagonal network"),
    ),
]

MONKEYS = "In the monkeys of Panichello et al. (2024)"
FACTORS = ClaimTest(
    f"{MONKEYS}, two stimulus factors fit best",
    figure="5B",
    published="in 12 of 12 sessions, with R² 0.73 ± 0.06 on all trials",
    test=f"in most sessions, {TWO_FACTORS}",
    judge=on_recordings("sessions", code_judges.two_factors_in_most),
    controls=[cells("shuffled trials"), cells("trials with one factor")],
    passing=cells("a rotating network's trials"),
)
ROTATION = ClaimTest(
    f"{MONKEYS}, the prefrontal code rotates",
    figure="5H, S10B",
    published="early and late codes orthogonal, in more dimensions than the hybrid's",
    test=f"in most sessions, {ROTATES}",
    judge=on_recordings("sessions", code_judges.recordings_rotate),
    controls=[
        cells("a chain's trials"),
        cells("the hybrid's trials"),
        cells("a rotating network's delay alone"),
    ],
    passing=cells("a rotating network's trials"),
)
PANICHELLO = [
    FACTORS,
    ClaimTest(
        f"{MONKEYS}, the population PSTHs are most like the optimised model's",
        figure="5F",
        published="a close match",
        test="in most sessions, a Procrustes fit of the median start at some size explains more "
        "of their variance than that of any other model",
        judge=on_recordings("sessions", code_judges.paths_match_the_optimised),
        controls=[
            cells("an attractor's trials"),
            cells("a chain's trials"),
            cells("the hybrid's trials"),
        ],
        passing=cells("a rotating network's trials"),
    ),
    ROTATION,
    ClaimTest(
        f"{MONKEYS}, the SNR falls to a plateau",
        figure="5J",
        published="as in the optimised model",
        test=f"in most sessions, {PLATEAU}",
        judge=on_recordings("sessions", code_judges.recordings_plateau),
        controls=[cells("an attractor's trials"), cells("shuffled trials")],
        passing=cells("a rotating network's trials"),
    ),
]

OTHER_MONKEYS = "In other monkeys (Park et al. 2025)"
PARK = [
    replace(
        FACTORS,
        claim=f"{OTHER_MONKEYS}, two stimulus factors fit best",
        test=f"in each shuffle of the cells' trials, {TWO_FACTORS}",
        judge=on_recordings("shuffles", code_judges.two_factors_in_each),
    ),
    replace(
        ROTATION,
        claim=f"{OTHER_MONKEYS}, the prefrontal code rotates",
        test=ROTATES,
        judge=on_recordings("shuffles", code_judges.recordings_rotate),
    ),
]
NO_REPLICATION = "These cells were recorded one by one, in the delay alone: no replication."

# By the figure's numbers that they judge, with the study that makes those.
ON_MODELS = [
    ("rotational1", "rotational_energy", ENERGY),
    ("rotational2", "rotational_learning", LEARNING),
    ("rotational3", "rotational_optima", LARGER),
    ("rotational4", "rotational_ring", RING),
    ("rotational5", "rotational_tdr", MODELS),
]
TESTS = [*ENERGY, *LEARNING, *LARGER, *RING, *MODELS, *PANICHELLO, *PARK]


def reads(results: Results) -> Reads:
    return {
        "figures": results.datasets(f"rotational/rotational{n}.nc" for n in range(1, 6)),
        "controls": results.dataset("rotational/controls.nc"),
    }


def claims(figures: Mapping[str, xr.Dataset], controls: xr.Dataset) -> list[Claim]:
    rows = []
    for name, study, tests in ON_MODELS:
        require_current(figures[name], study)
        rows += [_row(test, test.judge(figures[name]), controls, "simulated") for test in tests]
    fifth = figures["rotational5"]
    for prefix, tests, caveat in (("sessions", PANICHELLO, ""), ("shuffles", PARK, NO_REPLICATION)):
        for test in tests:
            ours = Outcome("", NEEDS_DATA)
            if f"{prefix}_r2" in fifth:
                ours = test.judge(fifth)
                ours = replace(ours, note=f"{ours.note} {caveat}".strip())
            rows.append(_row(test, ours, controls, "recorded"))
    return rows


def _row(test: ClaimTest, ours: Outcome, controls: xr.Dataset, source: str) -> Claim:
    """With the controls' outcomes as their study stored them."""
    stored = controls.to_dataframe()
    judged = [
        Case(row.case, partial(Outcome, row.measured, row.verdict))
        for row in stored[stored["claim"] == test.claim].itertuples()
    ]
    return replace(test, judge=lambda found: found, controls=judged).row(ours, PAPER, source)
