"""The claims of the target `radmard`: the feature-cued networks, and cue combination."""

import numpy as np
import xarray as xr

from misrecall.jobs.results import Input, Reads, Results
from misrecall.papers.radmard.claims.geometry import PAPER, geometry_claims
from misrecall.papers.radmard.geometry_runs import geometry_table
from misrecall.papers.radmard.inputs import geometry_files, own_recipe_files
from misrecall.papers.radmard.settings import FEATURE_NETWORKS, FIGURE4_NETWORKS, INDEX_NETWORKS
from misrecall.papers.radmard.targets import FEATURE_TEST
from misrecall.papers.verdicts import Claim, verdict

LARGEST_KS, FEW = 0.05, 0.01


def reads(results: Results) -> Reads:
    others = [name for name in FEATURE_NETWORKS if name not in FIGURE4_NETWORKS]
    return {
        "figures": results.datasets(f"figures/figure{number}.nc" for number in (3, 9, 14)),
        "geometry": Input(
            own_recipe_files(results, [*INDEX_NETWORKS, *FIGURE4_NETWORKS]).paths
            + geometry_files(results, others, [results.seed]).paths
        ),
    }


def claims(figures: dict[str, xr.Dataset], geometry: list[str]) -> list[Claim]:
    return figure_claims(**figures) + geometry_claims(geometry_table(geometry))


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
