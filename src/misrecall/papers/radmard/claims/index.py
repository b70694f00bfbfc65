"""The claims of the default target: the index-cued networks, and the monkeys' planes."""

from functools import partial
from typing import Any

import xarray as xr

from misrecall.jobs.paper_settings.radmard import INDEX_NETWORKS
from misrecall.jobs.results import Reads, Results
from misrecall.papers.controls import Case, ClaimTest, Outcome, outcome
from misrecall.papers.radmard import behaviour as limits
from misrecall.papers.radmard.behaviour import index_misses
from misrecall.papers.radmard.claims.geometry import TESTS as ON_GEOMETRY
from misrecall.papers.radmard.claims.geometry import geometry_claims
from misrecall.papers.radmard.claims.response_cases import swapping
from misrecall.papers.radmard.geometry_runs import geometry_table, monkey_planes
from misrecall.papers.radmard.inputs import PLANES_DEMO
from misrecall.papers.shared_claims import MONKEYS_ALIGN, MONKEYS_APART, RADMARD, on_monkeys
from misrecall.papers.verdicts import Claim
from misrecall.settings import IndexCuedSettings

# The claim, its figure, what the paper found, and our rate of swaps for it.
BEHAVIOUR = {
    "index_swap": ("Diffusion training reproduces a set rate of swaps", "4C", "5–10% swaps", 0.1),
    "index_no_swap": ("Diffusion training without swaps gives none", "4C", "no swaps", 0.0),
    "index_optimal": ("Task-optimal training gives no swaps", "3C", "no swaps", 0.0),
}


def reads(results: Results) -> Reads:
    networks = results.settings.networks
    return {
        "behaviour": results.every_seed("behaviour", INDEX_NETWORKS),
        "geometry": results.of_networks("planes", INDEX_NETWORKS, results.seeds),
        "monkey": results.public(PLANES_DEMO),
        "tasks": {name: networks[name].task.model_dump() for name in INDEX_NETWORKS},
    }


def claims(
    behaviour: xr.Dataset, geometry: list[str], monkey: list[str], tasks: dict[str, Any]
) -> list[Claim]:
    targets = {name: IndexCuedSettings(**task) for name, task in tasks.items()}
    found = [index_claim(name, behaviour.sel(network=name), targets[name]) for name in BEHAVIOUR]
    runs = geometry_table(geometry)
    runs["missed"] = [
        "; ".join(index_misses(behaviour.sel(network=name, seed=seed), targets[name]))
        for name, seed in zip(runs["network"], runs["seed"], strict=True)
    ]
    return found + geometry_claims(runs) + monkey_claims(monkey_planes(monkey))


def index_claim(name: str, behaviour: xr.Dataset, target: IndexCuedSettings) -> Claim:
    """`behaviour` is one index-cued network's, stacked over seed."""
    return _behaviour_test(name, target).on((behaviour, target), RADMARD)


def _behaviour_test(name: str, target: IndexCuedSettings) -> ClaimTest:
    claim, figure, published, rate = BEHAVIOUR[name]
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

    def case(made: float) -> Case:
        wanted = IndexCuedSettings(swap_rate=rate)
        return Case(
            f"{made:.0%} swaps for a target of {rate:.0%}", lambda: (swapping(made), wanted)
        )

    return ClaimTest(
        claim, figure, published, test, partial(_meets, name), [case(0.05)], case(rate)
    )


def _meets(name: str, given: tuple[xr.Dataset, IndexCuedSettings]) -> Outcome:
    behaviour, target = given
    missed = {
        int(seed): index_misses(behaviour.sel(seed=seed), target) for seed in behaviour["seed"]
    }
    notes = [f"Swap rate of {name}, by seed."]
    notes += [f"Seed {seed} missed: {'; '.join(found)}." for seed, found in missed.items() if found]
    measured = "; ".join(f"{rate:.4f}" for rate in behaviour["swap_rate"].to_numpy())
    return outcome(measured, *(not found for found in missed.values()), note=" ".join(notes))


def monkey_claims(planes: xr.Dataset | None) -> list[Claim]:
    """`planes` is the geometry in planesDemo.mat."""
    alignment, note = None, "Needs panichello2021/planesDemo.mat in the data folder."
    if planes is not None:
        alignment = float(planes["alignment"])
        note = "From planesDemo.mat, which does not state its time: we infer that it is pre-cue."
    return [
        on_monkeys(MONKEYS_APART, alignment, note),
        on_monkeys(MONKEYS_ALIGN, None, "Needs recordings, and the target alleman."),
    ]


TESTS = [
    *(
        _behaviour_test(name, IndexCuedSettings(swap_rate=wanted[-1]))
        for name, wanted in BEHAVIOUR.items()
    ),
    *ON_GEOMETRY,
    MONKEYS_APART,
    MONKEYS_ALIGN,
]
