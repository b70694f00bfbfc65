"""The claims of the default target: the index-cued networks, and the monkeys' planes."""

from dataclasses import replace
from typing import Any

import xarray as xr

from misrecall.jobs.results import Reads, Results
from misrecall.papers.radmard import behaviour as limits
from misrecall.papers.radmard.behaviour import index_misses
from misrecall.papers.radmard.claims.geometry import APART, PAPER, geometry_claims
from misrecall.papers.radmard.geometry_runs import geometry_table, monkey_planes
from misrecall.papers.radmard.inputs import PLANES_DEMO
from misrecall.papers.radmard.settings import INDEX_NETWORKS
from misrecall.papers.shared_claims import MONKEYS_ALIGN
from misrecall.papers.verdicts import NEEDS_DATA, Claim, verdict
from misrecall.settings import IndexCuedSettings

BEHAVIOUR = {
    "index_swap": ("Diffusion training reproduces a set rate of swaps", "5–10% swaps"),
    "index_no_swap": ("Diffusion training without swaps gives none", "no swaps"),
    "index_optimal": ("Task-optimal training gives no swaps", "no swaps"),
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
    missed = {
        int(seed): index_misses(behaviour.sel(seed=seed), target) for seed in behaviour["seed"]
    }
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
        exact=True,
    )
    if planes is not None:
        alignment = float(planes["alignment"])
        apart = replace(
            apart,
            measured=f"{alignment:.6f}",
            verdict=verdict([alignment < APART]),
            note="From planesDemo.mat, which does not state its time: we infer that it is pre-cue.",
        )
    return [apart, MONKEYS_ALIGN]
