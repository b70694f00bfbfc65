"""The findings of Yang, Zhang & Lim (2024), judged on the numbers of their figures."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.controls import Case, ClaimTest, Outcome
from misrecall.papers.sensory_memory import cases
from misrecall.papers.sensory_memory.cases import (
    coupled,
    exact_errors,
    final_errors,
    imbalanced,
    noisy_errors,
    stimulated,
    table,
    unchanging,
)
from misrecall.papers.sensory_memory.judges import examples, grids
from misrecall.papers.sensory_memory.judges.margins import FLOOR, STANDARD_ERRORS
from misrecall.papers.sensory_memory.stored import newer_part
from misrecall.papers.verdicts import NO_VERDICT, Claim

PAPER = "Yang et al. 2024"
PATTERN = "the bias at 22.5° is above 0 and the SD is lower at 0° than at 45°"
BY_SE, BY_FLOOR = f"each by {STANDARD_ERRORS} standard errors", f"each by {FLOOR}"
PAIRS = (
    "with both strengths from 0.1 to 0.4, every two networks with equal products differ by under "
    f"{grids.SIMILAR:.0%} of the whole grid's range in"
)
STOPS = (
    f"from {examples.SETTLING} s after TMS begins until 4 s, it rises or falls by under "
    f"{examples.STOPPED:.0%} of its growth without TMS"
)
ALPHA_AND_FEEDBACK = {"alpha": cases.LEVELS, "feedback": cases.LEVELS}

FLAT_SD = Case("a bias with a flat SD", lambda: noisy_errors("only biased").isel(time=-1))
PEOPLES = Case("people's pattern", lambda: noisy_errors("people's").isel(time=-1))
NOT_THE_PRODUCT = [
    Case("the strengths' sum", lambda: coupled(lambda forward, back: forward + back)),
    Case("the feedback alone", lambda: coupled(lambda _, back: back)),
]
CUBED = Case("the product's cube", lambda: coupled(lambda forward, back: (9 * forward * back) ** 3))
NOT_STOPPED = [
    Case("TMS without effect", lambda: stimulated(intact=0.5, cut=0.5)),
    Case("TMS that undoes it", lambda: stimulated(intact=0.5, cut=-0.5)),
    Case("nothing to stop", lambda: stimulated(intact=0, cut=0)),
]
STOPPED = Case("TMS that stops it", lambda: stimulated(intact=0.5, cut=0))
UNCOUPLED = Case(
    "strengths without effect",
    lambda: [exact_errors("strength", lambda _: 2, lambda _: 0.1, depth=lambda _: 9)] * 2,
)
COUPLED = Case(
    "strengths that add drift",
    lambda: [exact_errors("strength", lambda x: x, lambda x: 0.2 / x, depth=lambda x: x)] * 2,
)


def _models(last: str) -> xr.Dataset:
    return final_errors("model", first="continuous", second="discrete", third=last)


# Each test, after the name of the data that it judges.
ON: list[tuple[str, ClaimTest]] = [
    (
        "attractors",
        ClaimTest(
            "Of three attractor models, only discrete attractors with uneven noise give people's "
            "errors",
            figure="1D-L",
            published="only that one",
            test=f"with uneven noise, {PATTERN}, {BY_SE}. Not so in the continuous attractor, and "
            "even noise reverses the SDs. Continuous; discrete; with uneven noise",
            judge=examples.only_uneven_noise,
            controls=[Case("the third with a flat SD", lambda: _models("only biased"))],
            passing=Case("three constructed attractors", lambda: _models("people's")),
        ),
    ),
    (
        "observer",
        ClaimTest(
            "An iterated Bayesian observer's errors grow and keep their pattern",
            figure="2C",
            published="both grow, from an SD of 1.84° at 0°",
            test=f"at every iteration {PATTERN}, and all three are larger at the last than at the "
            f"first, {BY_FLOOR}°. First; last",
            judge=examples.grows_with_the_pattern,
            controls=[
                Case("no bias", lambda: exact_errors("time", lambda _: 0, lambda _: 0)),
                Case(
                    "errors that do not grow",
                    lambda: unchanging(exact_errors("time", lambda x: x, lambda _: 0.2)),
                ),
            ],
            passing=Case("growth", lambda: exact_errors("time", lambda x: x, lambda _: 0.2)),
        ),
    ),
    (
        "recall",
        ClaimTest(
            "Alone, the memory module holds the cue and the sensory module loses it",
            figure="3C",
            published="only the memory module sustains its activity",
            test="4 s into a noisy delay, the decoded cue is wrong on average by over "
            f"{examples.FORGOTTEN}° in the sensory module, and by under {examples.RECALLED}° in "
            "the memory module. Chance is 45°",
            judge=examples.only_memory_recalls,
            controls=[
                Case("a ring without recurrence", cases.recall_without_recurrence),
                Case("two modules that remember", lambda: cases.recalled(sensory=3, memory=3)),
            ],
            passing=Case("one that remembers", lambda: cases.recalled(sensory=45, memory=3)),
        ),
    ),
    (
        "alone",
        ClaimTest(
            "Alone, the sensory module's tuning is narrower and denser at the cardinals, and the "
            "memory module's is even",
            figure="3D, E",
            published="as stated, at α = 0.07",
            test=f"the width index is over {FLOOR}, and over {examples.DENSER:.0%} of units prefer "
            "an orientation nearer to a cardinal than to an oblique. In the memory module, neither "
            "is that far from even. Sensory, memory",
            judge=examples.codes_efficiently,
            controls=[
                Case("two even codes", lambda: cases.tuned_modules(sensory=0, memory=0)),
                Case("two uneven codes", lambda: cases.tuned_modules(sensory=0.3, memory=0.3)),
            ],
            passing=Case("one uneven code", lambda: cases.tuned_modules(sensory=0.3, memory=0)),
        ),
    ),
    (
        "loop",
        ClaimTest(
            "In a loop, the modules' errors are repelled from the cardinals, least variable "
            "there, and grow",
            figure="4C, D",
            published="as stated",
            test=f"at 1, 2.5 and 4 s {PATTERN}, and all three are larger at 4 s than at 1 s, "
            f"{BY_SE}. At 1 s; at 4 s",
            judge=examples.grows_with_the_pattern,
            controls=[
                Case("a bias with a flat SD", lambda: noisy_errors("only biased")),
                Case("errors that do not grow", lambda: unchanging(noisy_errors("people's"))),
            ],
            passing=Case("an attractor with uneven noise", lambda: noisy_errors("people's")),
        ),
    ),
    (
        "loop",
        ClaimTest(
            "Fisher information is highest at the cardinals, and falls during the delay",
            figure="4E",
            published="as stated",
            test="it is greater near 0° than near 45° at each time, and lower at 4 s than at 1 s "
            f"at both, {BY_SE}. Per squared degree, at 1 s; at 4 s",
            judge=examples.informs_most_at_cardinals,
            controls=[
                Case("an even code", lambda: cases.informed(density=0, noise=[1, 2, 3])),
                Case("constant noise", lambda: cases.informed(density=0.4, noise=[1, 1, 1])),
            ],
            passing=Case("an uneven code", lambda: cases.informed(density=0.4, noise=[1, 2, 3])),
        ),
    ),
    (
        "heterogeneity",
        ClaimTest(
            "The loop drifts to the obliques, where its noise is greatest, and more so with more "
            "heterogeneity",
            figure="5B-D",
            published="as stated",
            test="the potential's depth and the noise index are above 0 and rise over α = 0.03, "
            f"0.04 and 0.05, {BY_FLOOR}",
            judge=examples.deepens_with_heterogeneity,
            controls=[
                Case("even noise", lambda: table("alpha", depth=[1, 2, 3], noise_index=[0, 0, 0])),
                Case(
                    "no effect of α", lambda: table("alpha", depth=[2, 2], noise_index=[0.2, 0.2])
                ),
            ],
            passing=Case("both rise", lambda: table("alpha", depth=[1, 2], noise_index=[0.1, 0.2])),
        ),
    ),
    (
        "heterogeneity",
        ClaimTest(
            "More heterogeneity gives more bias, and the SD stays greatest at the obliques",
            figure="5E, F",
            published="as stated",
            test=f"at 4 s and α = 0.03, 0.04 and 0.05, {PATTERN}, and the bias rises, {BY_FLOOR}°",
            judge=examples.keeps_the_pattern_with_heterogeneity,
            controls=[
                Case(
                    "drift that overcomes the noise",
                    lambda: exact_errors("alpha", lambda x: x, lambda x: 0.25 - x / 10),
                )
            ],
            passing=Case("a kept SD", lambda: exact_errors("alpha", lambda x: x, lambda _: 0.2)),
        ),
    ),
    (
        "paths",
        ClaimTest(
            "Stronger connections between the modules deepen the potential and add to the bias",
            figure="6A, B, E, F",
            published="as stated",
            test="the depth and the bias at 4 s rise from half to one and a half times each "
            "default strength. Feedforward; feedback",
            judge=examples.coupling_adds_bias,
            controls=[UNCOUPLED],
            passing=COUPLED,
        ),
    ),
    (
        "paths",
        ClaimTest(
            "Stronger connections between the modules flatten the pattern of SD",
            figure="6D, H",
            published="as stated",
            test="the SD index at 4 s falls from half to one and a half times each default "
            "strength, and ends nearer to 0. Feedforward; feedback",
            judge=examples.coupling_flattens_the_sd,
            controls=[
                UNCOUPLED,
                Case(
                    "an SD that reverses",
                    lambda: [exact_errors("strength", lambda x: x, lambda x: 0.3 - x / 4)],
                ),
            ],
            passing=COUPLED,
        ),
    ),
    (
        "pairs",
        ClaimTest(
            "The bias depends on the product of the feedforward and feedback strengths",
            figure="6I",
            published="similar for a fixed product",
            test=f"{PAIRS} the bias at 1 s",
            judge=grids.follows_the_product("bias", "°"),
            controls=NOT_THE_PRODUCT,
            passing=CUBED,
        ),
    ),
    (
        "pairs",
        ClaimTest(
            "The pattern of SD depends on the product of the feedforward and feedback strengths",
            figure="6J",
            published="similar for a fixed product",
            test=f"{PAIRS} the SD index at 1 s",
            judge=grids.follows_the_product("sd_index"),
            controls=NOT_THE_PRODUCT,
            passing=CUBED,
        ),
    ),
    (
        "uneven",
        ClaimTest(
            "Heterogeneity and feedback both deepen the potential, but heterogeneity does more to "
            "the noise",
            figure="6K, L",
            published="as stated",
            test="over a threefold range of each, the depth rises at every step of the grid, and "
            f"α changes the noise index more than feedback does, by {FLOOR} on average",
            judge=grids.heterogeneity_sets_the_noise,
            controls=[
                Case(
                    "noise that follows their product",
                    lambda: cases.grid(
                        ALPHA_AND_FEEDBACK, depth=np.multiply, noise_index=lambda a, b: a * b / 20
                    ),
                )
            ],
            passing=Case(
                "noise that follows α",
                lambda: cases.grid(
                    ALPHA_AND_FEEDBACK, depth=np.multiply, noise_index=lambda a, _: a / 10
                ),
            ),
        ),
    ),
    (
        "two modules",
        ClaimTest(
            "Inhibition must be more uneven than excitation",
            figure="7C, D",
            published="otherwise both patterns reverse",
            test=f"over the whole grid at 1 s, the bias and the SD index are over {FLOOR} wherever "
            f"β is over {grids.CLEARLY_MORE} α, nowhere that β is α or less, and under -{FLOOR} "
            f"wherever α is over {grids.CLEARLY_MORE} β",
            judge=grids.needs_more_inhibition,
            controls=[
                Case("inhibition without effect", lambda: imbalanced(0.2, inhibition=0)),
                Case("a flat SD", lambda: imbalanced(sd_index=0)),
            ],
            passing=Case("errors that follow β - α", lambda: imbalanced(sd_index=0.2)),
        ),
    ),
    (
        "examples",
        ClaimTest(
            "Noisy trials have people's pattern if inhibition is the more uneven, and its reverse "
            "if excitation is",
            figure="7E, F",
            published="as stated",
            test=f"at 4 s with α = 0.03 and β = 0.08, {PATTERN}; with α = 0.068 and β = 0.04 both "
            f"reverse, {BY_SE}",
            judge=examples.inhibition_sets_the_sign,
            controls=[
                Case(
                    "the first with a flat SD",
                    lambda: final_errors(
                        "example", repulsion="only biased", attraction="attracted"
                    ),
                )
            ],
            passing=Case(
                "opposite attractors",
                lambda: final_errors("example", repulsion="people's", attraction="attracted"),
            ),
        ),
    ),
    (
        "grids",
        ClaimTest(
            "One module needs its heterogeneity tuned at least ten times more finely than two",
            figure="8C, D",
            published="at least an order of magnitude",
            test="the range that keeps the drift at 22.5° under any given speed is at least "
            f"{grids.FINER} times narrower in both α and β, by the slopes of a plane through each "
            "whole grid",
            judge=grids.needs_finer_tuning,
            controls=[
                Case("a third of the range", lambda: [imbalanced(0), imbalanced(0, reach=0.1 / 3)])
            ],
            passing=Case("a twentieth", lambda: [imbalanced(0), imbalanced(0, reach=0.1 / 20)]),
        ),
    ),
    (
        "one module",
        ClaimTest(
            "Wherever one module has the right bias, its pattern of SD is reversed",
            figure="8C, D",
            published="the SD index is always negative",
            test=f"over the whole grid at 1 s, every network with a bias over {grids.REPELLED}° "
            f"has a negative SD index, and the least is under -{FLOOR}",
            judge=grids.always_reverses_the_sd,
            controls=[
                Case("people's pattern", lambda: imbalanced(sd_index=0.2)),
                Case("a flat SD", lambda: imbalanced(sd_index=0)),
            ],
            passing=Case("a reversed SD", lambda: imbalanced(sd_index=-0.2)),
        ),
    ),
    (
        "one example",
        ClaimTest(
            "One module gives the right bias, but the reverse pattern of SD",
            figure="8E",
            published="SD greatest at the cardinals",
            test="at 4 s, the bias at 22.5° is above 0 and the SD is higher at 0° than at 45°, "
            + BY_SE,
            judge=examples.reverses_the_sd,
            controls=[FLAT_SD, PEOPLES],
            passing=Case("even noise", lambda: noisy_errors("discrete").isel(time=-1)),
        ),
    ),
    (
        "compared",
        ClaimTest(
            "Two modules have a shallower potential than one, and more uneven noise",
            figure="9C-F",
            published="as stated",
            test=f"the two examples, whose errors are of a like size, differ so, {BY_FLOOR}. Two "
            "modules, one",
            judge=examples.shallower_and_more_uneven,
            controls=[
                Case(
                    "one network at two scales",
                    lambda: table("network", depth=[10, 20], noise_index=[0.1, 0.2]),
                )
            ],
            passing=Case(
                "unlike networks", lambda: table("network", depth=[10, 20], noise_index=[0.2, 0.1])
            ),
        ),
    ),
    (
        "grids",
        ClaimTest(
            "Over a broad range of heterogeneity, two modules have more uneven noise for their "
            "depth than one",
            figure="9G, H",
            published="a smaller potential difference and more uneven noise",
            test=f"among all networks with a bias over {grids.REPELLED}°, the noise index per 10 "
            f"°²/s of depth is greater in each with two modules than in any with one, by {FLOOR}",
            judge=grids.more_uneven_noise_for_its_depth,
            controls=[
                Case("one network at two scales", lambda: [imbalanced(0), 2 * imbalanced(0)])
            ],
            passing=Case("unlike networks", lambda: [imbalanced(0, 0.4), imbalanced(0, 0.1)]),
        ),
    ),
    (
        "tms",
        ClaimTest(
            "TMS stops the bias from growing",
            figure="10C",
            published="it stops",
            test=f"the noise-free bias at 18°: {STOPS}",
            judge=examples.tms_stops("course", "°"),
            controls=NOT_STOPPED,
            passing=STOPPED,
        ),
    ),
    (
        "tms",
        ClaimTest(
            "TMS stops the tuning from growing more uneven",
            figure="10D",
            published="it stops",
            test=f"the memory module's width index: {STOPS}",
            judge=examples.tms_stops("width_index"),
            controls=NOT_STOPPED,
            passing=STOPPED,
        ),
    ),
]
PREMISE = ClaimTest(
    "People's errors are repelled from the cardinals, and least variable there",
    figure="1B, C",
    published="taken from earlier work",
    test=f"at set size 1 of van den Berg et al. (2012), {PATTERN}, {BY_SE}",
    judge=examples.has_the_pattern,
    controls=[Case(FLAT_SD.name, lambda: FLAT_SD.make().isel(seed=0))],
    passing=Case(PEOPLES.name, lambda: PEOPLES.make().isel(seed=0)),
)
TESTS = [*(test for _, test in ON), PREMISE]


def reads(results: Results) -> Reads:
    return {
        "figures": results.datasets(f"sensory_memory/sensory_memory{n}.nc" for n in range(1, 11))
    }


def claims(figures: Mapping[str, xr.Dataset]) -> list[Claim]:
    data = _by_name({number: figures[f"sensory_memory{number}"] for number in range(1, 11)})
    rows = [test.on(data[name], PAPER) for name, test in ON]
    return [*rows, _premise(figures["sensory_memory4"])]


def _by_name(figure: Mapping[int, xr.Dataset]) -> dict[str, Any]:
    two, one = newer_part(figure[8], "two"), part(figure[8], "map")
    return {
        "attractors": newer_part(figure[1], "seeds").isel(time=-1),
        "observer": figure[2].rename(iteration="time"),
        "recall": newer_part(figure[3], "recall"),
        "alone": part(figure[3], "alone"),
        "loop": newer_part(figure[4], "seeds"),
        "heterogeneity": part(figure[5], "profile"),
        "paths": [part(figure[6], name) for name in ("feedforward", "feedback")],
        "pairs": newer_part(figure[6], "pairs"),
        "uneven": part(figure[6], "uneven"),
        "two modules": two,
        "examples": newer_part(figure[7], "seeds").isel(time=-1),
        "grids": [two, one],
        "one module": one,
        "one example": newer_part(figure[8], "seeds").isel(time=-1),
        "compared": part(figure[9], "compared"),
        "tms": figure[10],
    }


def _premise(data: xr.Dataset) -> Claim:
    note = "This is the paper's premise and not its finding, so it gets no verdict."
    if "people_bias" not in data:
        lacking = Outcome("", NO_VERDICT, f"{note} Measuring it needs the public data.")
        return PREMISE.row(lacking, PAPER, "recorded")
    row = PREMISE.on(part(data, "people"), PAPER, "recorded")
    return replace(row, verdict=NO_VERDICT, note=note)
