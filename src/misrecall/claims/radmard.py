"""The findings of Radmard, Bays & Lengyel (2025) on index-cued networks (their Fig. 4A-C).

The paper states them in words and curves. The thresholds here are our reading of those words.
"""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from misrecall.analysis import behaviour as limits
from misrecall.analysis.behaviour import misses
from misrecall.analysis.planes import last_step
from misrecall.claims.verdicts import NEEDS_DATA, NO_VERDICT, Claim, verdict
from misrecall.settings import IndexCuedSettings

PAPER = "Radmard et al. 2025"
APART, ALIGNED, RISE = 0.5, 0.8, 0.3


@dataclass(frozen=True)
class Course:
    """One network's plane alignment, at the moments that the claims speak of."""

    before_cue: float
    cue_offset: float
    delay2: float  # the mean

    @classmethod
    def of(cls, planes: xr.Dataset, measure: str = "alignment") -> "Course":
        before, offset = (float(last_step(planes, e)[measure]) for e in ("delay1", "cue"))
        return cls(before, offset, planes[measure].to_numpy()[planes["epoch"] == "delay2"].mean())

    def __str__(self) -> str:
        return f"{self.before_cue:.2f} → {self.cue_offset:.2f} → {self.delay2:.2f}"

    def apart(self) -> bool:
        return self.before_cue < APART

    def rises(self) -> bool:
        return self.cue_offset >= max(ALIGNED, self.before_cue + RISE)

    def holds(self) -> bool:
        return self.delay2 >= ALIGNED


RISES = f"at cue offset at least {ALIGNED}, and {RISE} above the end of delay 1"
HOLDS = f"mean over delay 2 at least {ALIGNED}"
# The network, the claim, what the paper reports, and the test in words and as a function.
GEOMETRY: list[tuple[str, str, str, str, Callable[[Course], bool]]] = [
    (
        "index_swap",
        "With swaps, the two colour planes are apart before the cue",
        "near perpendicular",
        f"alignment at the end of delay 1 under {APART}",
        Course.apart,
    ),
    (
        "index_swap",
        "With swaps, the planes align during the cue",
        "a sharp increase",
        f"alignment {RISES}",
        Course.rises,
    ),
    (
        "index_swap",
        "With swaps, the planes are aligned through delay 2",
        "near parallel",
        f"alignment's {HOLDS}",
        Course.holds,
    ),
    (
        "index_no_swap",
        "Without swaps, the planes do not align during the cue",
        "no rapid increase",
        f"alignment is not: {RISES}",
        lambda course: not course.rises(),
    ),
    (
        "index_optimal",
        "Task-optimal training lacks the full alignment during and after the cue",
        "incomplete alignment",
        f"alignment is not both: {RISES}; {HOLDS}",
        lambda course: not (course.rises() and course.holds()),
    ),
]
BEHAVIOUR = {
    "index_swap": ("Diffusion training reproduces a set rate of swaps", "5–10% swaps"),
    "index_no_swap": ("Diffusion training without swaps gives none", "no swaps"),
    "index_optimal": ("Task-optimal training gives no swaps", "no swaps"),
}


def claims_table(
    behaviour: xr.Dataset,
    planes: xr.Dataset,
    targets: Mapping[str, IndexCuedSettings],
    monkey_planes: xr.Dataset | None,
    converged: bool,
) -> pd.DataFrame:
    """`behaviour` and `planes` are stacked over network and seed."""
    seeds = [int(seed) for seed in planes["seed"]]
    missed = {
        name: {seed: misses(behaviour.sel(network=name, seed=seed), target) for seed in seeds}
        for name, target in targets.items()
    }
    claims = [
        _behaviour_claim(name, behaviour.sel(network=name), targets[name], missed[name])
        for name in BEHAVIOUR
    ]
    claims += [
        _geometry_claim(planes.sel(network=name), missed[name], claim, published, test, passes)
        for name, claim, published, test, passes in GEOMETRY
    ]
    _, rises, _, *controls = claims[len(BEHAVIOUR) :]
    if rises.verdict != "reproduced":
        caveat = " As a contrast this says little: the network with swaps does not reliably align."
        claims[-len(controls) :] = [replace(c, note=c.note + caveat) for c in controls]
    if not converged:
        note = "Unconverged: the smoke preset only tests the plumbing."
        claims = [replace(claim, verdict=NO_VERDICT, note=note) for claim in claims]
    return pd.DataFrame([asdict(claim) for claim in claims + _monkey_claims(monkey_planes)])


def _behaviour_claim(
    name: str, behaviour: xr.Dataset, target: IndexCuedSettings, missed: dict[int, list[str]]
) -> Claim:
    swaps = (
        f"within {limits.SWAP_TOLERANCE} of {target.swap_rate:g}"
        if target.swap_rate
        else f"under {limits.NO_SWAPS}"
    )
    test = (
        f"swap rate {swaps}; SD at most {limits.LARGEST_SD} rad; "
        f"at most {limits.MOST_STRAYS:.0%} of responses over π/8 from both items"
    )
    if target.kappa is not None or target.guess_rate:
        test = limits.MIXTURE_TEST
    return Claim(
        PAPER,
        *BEHAVIOUR[name],
        measured="; ".join(f"{rate:.4f}" for rate in behaviour["swap_rate"].to_numpy()),
        verdict=verdict([not found for found in missed.values()]),
        test=test,
        source="simulated",
        note=" ".join(
            [f"Swap rate of {name}, by seed."]
            + [
                f"Seed {seed} missed: {'; '.join(found)}."
                for seed, found in missed.items()
                if found
            ]
        ),
    )


def _geometry_claim(
    planes: xr.Dataset,
    missed: dict[int, list[str]],
    claim: str,
    published: str,
    test: str,
    passes: Callable[[Course], bool],
) -> Claim:
    courses = {seed: Course.of(planes.sel(seed=seed)) for seed in missed}
    judged = [s for s, course in courses.items() if not missed[s] and np.isfinite(course.delay2)]
    passed = [passes(courses[seed]) for seed in judged]
    notes = [
        f"Alignment of {planes['network'].item()} before the cue → at cue offset → over delay 2."
    ]
    if judged:
        notes.append(f"Holds in {sum(passed)} of {len(judged)} seeds.")
        in_full = [passes(Course.of(planes.sel(seed=seed), "alignment_full")) for seed in judged]
        if in_full != passed:
            notes.append(f"With all principal components kept, it holds in {sum(in_full)}.")
    notes += [
        f"Seed {seed} is not judged: "
        + ("it missed its behavioural target." if missed[seed] else "it has no planes.")
        for seed in courses
        if seed not in judged
    ]
    measured = "; ".join(map(str, courses.values()))
    return Claim(
        PAPER, claim, published, measured, verdict(passed), test, "simulated", " ".join(notes)
    )


def _monkey_claims(planes: xr.Dataset | None) -> list[Claim]:
    apart = Claim(
        PAPER,
        "In monkeys, the two colour planes are apart before the cue",
        "near perpendicular",
        measured="",
        verdict=NEEDS_DATA,
        test=f"alignment under {APART}",
        source="recorded",
        note="Needs panichello2021/planesDemo.mat in the data folder.",
    )
    course = replace(
        apart,
        claim="In monkeys, the planes align during the cue and stay aligned",
        published="a sharp, sustained increase",
        test=f"alignment {RISES}; {HOLDS}",
        note="Needs the monkeys' recordings, which are not public.",
    )
    if planes is not None:
        alignment = float(planes["alignment"])
        apart = replace(
            apart,
            measured=f"{alignment:.6f}",
            verdict=verdict([alignment < APART]),
            note="From planesDemo.mat, which does not state its time: we infer that it is pre-cue.",
        )
    return [apart, course]
