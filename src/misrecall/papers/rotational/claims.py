"""The findings of Ritter & Chadwick (2025), judged on the numbers of their figures."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import xarray as xr

from misrecall.analysis.code_changes import REVERSED
from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.verdicts import Claim, judged, without_data

PAPER = "Ritter & Chadwick 2025"
claim = partial(judged, PAPER)
BEST_FIRST = ["optimised", "Legendre", "feedforward", "attractor"]


def reads(results: Results) -> Reads:
    return {"figures": results.datasets(f"rotational/rotational{n}.nc" for n in range(1, 6))}


def claims(figures: Mapping[str, xr.Dataset]) -> list[Claim]:
    first, second, third, ring, fifth = (figures[f"rotational{number}"] for number in range(1, 6))
    snr, energy = first["snr"], first["energy"]
    flat, chain, best = snr.to_numpy()
    spent = energy.sel(kind="optimised").to_numpy()
    stages, scores = part(second, "stage"), part(third, "snr")["snr"]
    share = (scores.sel(kind="optimised") / scores.sel(kind="ceiling")).to_numpy()
    largest = scores.isel(size=-1)
    least = part(fifth, "model")["least"]
    return [
        claim(
            "More neurons help a feedforward network, and not an attractor",
            "as stated",
            f"feedforward {chain[0]:.2f} to {chain[-1]:.2f}; attractor {flat[0]:.2f} to "
            f"{flat[-1]:.2f}",
            (np.diff(chain) > 0).all() and np.ptp(flat) < 0.01 * flat[0],
            "from 2 to 10 neurons, the one SNR rises at each step, and the other stays within 1%",
        ),
        claim(
            "Optimised networks beat feedforward ones on SNR, and attractors on energy",
            "both",
            f"SNR {best[-1]:.3f} and {chain[-1]:.3f}; energy {spent[-1]:.3g} and "
            f"{energy[0, -1]:.3g}",
            best[-1] > chain[-1] and spent[-1] < energy[0, -1],
            "with 10 neurons",
        ),
        claim(
            "The optimised networks' energy falls as they grow",
            "it falls",
            ", ".join(f"{own:.3g}" for own in spent),
            (np.diff(spent) < 0).all(),
            "lower at each step from 2 to 10 neurons",
        ),
        claim(
            "Two neurons learn an attractor, then a feedforward chain, then a rotation",
            "three phases",
            f"non-normal from step {stages['step'][1].item() + 1}; rotating from "
            f"{stages['step'][2].item() + 1}",
            bool(second["rotates"] and (stages["step"].diff("name") > 0).all()),
            "under gradient descent, non-normality passes 0.1 before the eigenvalues turn complex",
        ),
        claim(
            "Backpropagation through time follows the same path",
            "near-identical",
            f"{second['path_gap']:.1%}",
            second["path_gap"] < 0.05,
            "its weights stay within 5% of the distance travelled",
        ),
        claim(
            "All modes of an optimised network rotate",
            "all eigenvalues complex",
            f"{(third['rotating'] == 1).sum().item()} of {third['rotating'].size} starts",
            (third["rotating"][:, 0] == 1).all(),
            "in the best network of each size from 2 to 10",
        ),
        claim(
            "Optimised networks beat the Legendre memory unit, which beats feedforward networks "
            "and attractors",
            "in that order",
            ", ".join(f"{own:.4f}" for own in largest.sel(kind=BEST_FIRST).values)
            + f"; {share.min():.1%} of the ceiling or more",
            (scores.sel(kind=BEST_FIRST).diff("kind") < 0).all(),
            "SNR in that order at every size. The values are for 10 neurons",
        ),
        claim(
            "A ring of stimuli is held in two orthogonal planes",
            "orthogonal",
            "; ".join(
                f"{run}: cosine {own['overlap'].item():.3f}, SNR {own['snr'].item():.4f}"
                for run, own in ring[["overlap", "snr"]].groupby("run")
            ),
            ring["overlap"].sel(run="descent") < 0.1,
            "after the paper's gradient descent, a cosine under 0.1 between the planes of the "
            "responses to 0° and 90°",
            note="The planes stay apart because the start is symmetric. Turning the whole ring "
            "at a steady rate changes no SNR, and BFGS finds such optima.",
        ),
        claim(
            "Among the models, only the optimised one's code rotates",
            "as stated",
            ", ".join(f"{own:.2f}" for own in least.values),
            list(least.values < REVERSED) == [False, False, False, True],
            f"a cosine under {REVERSED} between two times. Attractor, feedforward, hybrid, "
            "optimised",
        ),
        *_recorded(fifth, "sessions", "In the monkeys of Panichello et al. (2024)"),
        *_recorded(fifth, "park", "In other monkeys (Park et al. 2025)"),
    ]


def _recorded(data: xr.Dataset, name: str, where: str) -> list[Claim]:
    factors = (f"{where}, two stimulus factors fit best", "2, with R² 0.73 on all trials")
    rotates = (f"{where}, the prefrontal code rotates", "highly rotational")
    tests = (
        "the highest held-out R², averaged over sessions, of 1 to 4 factors",
        f"a cosine under {REVERSED} between two times, in the median session",
    )
    if f"{name}_r2" not in data:
        return [
            without_data(PAPER, *own, test)
            for own, test in zip((factors, rotates), tests, strict=True)
        ]
    own = part(data, name)
    r2 = own["r2"].mean([dim for dim in own["r2"].dims if dim != "factors"])
    held_out = ", ".join(f"{value:.3f}" for value in r2.values)
    note = ""
    if name == "park":
        note = "These cells were recorded one by one, in the delay alone: no replication."
    least = float(own["least"].median())
    measured = f"held out {held_out}; two factors on all trials {own['r2_fitted'].mean():.3f}"
    return [
        claim(*factors, measured, r2.idxmax() == 2, tests[0], source="recorded", note=note),
        claim(
            *rotates,
            f"{least:.2f}",
            least < REVERSED if np.isfinite(least) else None,
            tests[1],
            source="recorded",
            note=note,
        ),
    ]
