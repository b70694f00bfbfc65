"""The findings of Radmard, Bays & Lengyel (2025) on behaviour, and on monkeys."""

from dataclasses import replace

import numpy as np
import xarray as xr

from misrecall.papers.radmard import behaviour as limits
from misrecall.papers.radmard.behaviour import misses
from misrecall.papers.radmard.claims.geometry import APART, HOLDS, PAPER, RISES
from misrecall.papers.radmard.targets import FEATURE_TEST
from misrecall.papers.verdicts import NEEDS_DATA, Claim, verdict
from misrecall.settings import IndexCuedSettings

LARGEST_KS, FEW = 0.05, 0.01
BEHAVIOUR = {
    "index_swap": ("Diffusion training reproduces a set rate of swaps", "5–10% swaps"),
    "index_no_swap": ("Diffusion training without swaps gives none", "no swaps"),
    "index_optimal": ("Task-optimal training gives no swaps", "no swaps"),
}


def index_claim(name: str, behaviour: xr.Dataset, target: IndexCuedSettings) -> Claim:
    """`behaviour` is one index-cued network's, stacked over seed."""
    missed = {int(seed): misses(behaviour.sel(seed=seed), target) for seed in behaviour["seed"]}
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


def figure_claims(figure3: xr.Dataset, figure9: xr.Dataset, figure14: xr.Dataset) -> list[Claim]:
    """What the numbers behind three figures say. Each rests on the one seed that it shows."""

    def claim(text: str, published: str, measured: str, passed: object, test: str) -> Claim:
        outcome = (measured, verdict([bool(passed)]), test)
        return Claim(PAPER, text, published, *outcome, "simulated", "One seed.")

    claims = []
    for shape, name in {"flat": "flat", "smooth": "distance", "sharp": "sharp"}.items():
        fit = figure3.sel(network=f"feature_{name}_swap")
        pairs = zip(fit["bin_rate"].to_numpy(), fit["bin_target"].to_numpy(), strict=True)
        measured = "; ".join(f"{rate:.3f} for {target:.3f}" for rate, target in pairs)
        text = f"Diffusion training reproduces a {shape} swap function"
        claims.append(claim(text, "fair success", measured, fit["met"].item(), FEATURE_TEST))

    for condition, change in {"inside margin": "Closer locations", "noisy": "More noise"}.items():
        ends = figure3["final"].sel(sampled_network="feature_optimal", condition=condition)
        angles = np.arctan2(ends[:, 1], ends[:, 0])
        cued, other = figure3["items"].to_numpy()
        at_other, between = (
            float((np.cos(angles - centre) > np.cos(np.pi / 8)).mean())
            for centre in (other, (cued + other) / 2)
        )
        claims.append(
            claim(
                f"{change} would not give a task-optimal network a second mode",
                "no second mode",
                f"{at_other:.3f} at the other colour; {between:.3f} halfway",
                at_other <= max(FEW, between),
                f"responses within π/8 of the other colour: at most {FEW:.0%}, or no more than "
                "halfway to it",
            )
        )
    quiet = figure3["sampled_swap_rate"].sel(sampled_network="feature_frequent_swap")
    noisy, quiet = quiet.sel(condition="close"), quiet.sel(condition="noise-free")
    from_mean = ((figure9["final"] - figure9["target_mean"]) ** 2).sum("output") ** 0.5
    squared, diffusion = from_mean.sel(condition="close").median("trial").to_numpy()
    ks = figure14["ks"].median()
    return [
        *claims,
        claim(
            "Without process noise, a swapping network stops swapping",
            "optimal behaviour",
            f"{quiet:.3f} without noise; {noisy:.3f} with",
            quiet <= FEW < noisy,
            f"swaps fall to at most {FEW:.0%}, on one pair of close items",
        ),
        claim(
            "A squared-error loss averages the modes",
            "it interpolates",
            f"{squared:.2f}; {diffusion:.2f} with diffusion",
            squared < diffusion / 2,
            "responses lie under half as far from the target's mean as the diffusion network's",
        ),
        claim(
            "Diffusion training reproduces the ideal observer of cue combination",
            "a close match",
            f"{ks:.3f}",
            ks <= LARGEST_KS,
            f"a median Kolmogorov–Smirnov statistic of at most {LARGEST_KS}",
        ),
    ]


def monkey_claims(planes: xr.Dataset | None) -> list[Claim]:
    """`planes` is the geometry in planesDemo.mat."""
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
        note="Needs recordings, and the target alleman.",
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
