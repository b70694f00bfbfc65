"""The findings of Dong (2025), judged on the numbers of its figures."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from misrecall.analysis.parts import part
from misrecall.jobs.results import Reads, Results
from misrecall.papers.verdicts import Claim, judged

PAPER = "Dong 2025"
LEARNED = 0.3  # rad, at set size 1. A network beyond it gets no verdict on its activity.
MODELS = ("euclidean", "angular")


def reads(results: Results) -> Reads:
    return {"figures": results.datasets(f"capacity/capacity{n}.nc" for n in range(1, 7))}


def claims(figures: Mapping[str, xr.Dataset]) -> list[Claim]:
    every, behaviour, _, dynamics, pairs, mixed = (figures[f"capacity{n}"] for n in range(1, 7))
    errors, people = every["mean_error"], part(behaviour, "bays2014")
    recipe = f"One seed, by the {every['recipe'][0].item()} recipe."

    def claim(
        words: str, published: str, measured: str, passed: Any, test: str, *models: str
    ) -> Claim:
        failed = [name for name in models if not errors.sel(network=name)[0] <= LEARNED]
        note = recipe + "".join(f" The {name} network did not learn the task." for name in failed)
        return judged(
            PAPER, words, published, measured, None if failed else passed, test, note=note
        )

    own, both = every.sel(network="euclidean"), every.sel(network=list(MODELS))
    curve, rate = own["mean_error"].to_numpy(), own["rate"].mean().item()
    four = both.sel(set_size=people["set_size"])
    ratio = four["variance"] / people["variance"]
    stable = int((part(dynamics, "euclidean")["growth"] < 0).sum())
    kept = [part(dynamics, name)["persistence"].item() for name in MODELS]
    growth = both["rate"][:, -1] / both["rate"][:, 0]
    below = (pairs["weights"] < 1).all("member").mean("pair").to_numpy()
    spread = [part(mixed, name)["participation"].median().item() for name in MODELS]
    return [
        claim(
            "The error rises with set size",
            "0.17 to 0.82 rad",
            f"{curve[0]:.3f} to {curve[-1]:.3f} rad",
            (np.diff(curve) > 0).all(),
            "with the Euclidean loss, the mean absolute error rises at each step from 1 to 10 "
            "items",
            "euclidean",
        ),
        claim(
            "Firing rates stay moderate",
            "10.8 Hz",
            f"{rate:.1f} Hz; {own['late_rate']:.2f} Hz while decoding",
            10.8 / 2 <= rate <= 10.8 * 2,
            "the Euclidean network's mean rate is within a factor of 2",
            "euclidean",
        ),
        claim(
            "Larger networks and less noise give lower errors", "as stated", *_size_and_noise(every)
        ),
        claim("Longer time constants give lower errors", "as stated", *_time_constants(every)),
        claim(
            "The variance of errors tracks people's",
            "approximately",
            "; ".join(f"{r.min():.2f} to {r.max():.2f} times" for r in ratio),
            ((ratio > 0.5) & (ratio < 2)).all(),
            "within a factor of 2 of Bays (2014) at 1, 2, 4 and 8 items, with both losses",
            *MODELS,
        ),
        claim(
            "Errors have heavy tails, whose kurtosis tracks people's",
            "people: 4.4, 4.0, 2.6, 1.0",
            "; ".join(
                f"{name}: " + ", ".join(f"{k:.1f}" for k in own)
                for name, own in zip(MODELS, four["kurtosis"].values, strict=True)
            ),
            (np.abs(four["kurtosis"] - people["kurtosis"]) <= 2 * people["kurtosis_se"]).all(),
            "within 2 SE of Bays (2014) at 1, 2, 4 and 8 items, with both losses",
            *MODELS,
        ),
        claim(
            "With the Euclidean loss, activity decays to a single stable point",
            "one",
            f"{stable} stable; {kept[0]:.1%} of the signal is left",
            stable == 1 and kept[0] < 0.25,
            "one stable fixed point, and under a quarter of the signal at stimulus offset is left",
            "euclidean",
        ),
        claim(
            "With the angular loss, activity persists, as on a ring attractor",
            "it persists",
            f"{kept[1]:.1%} of the signal is left",
            kept[1] >= 0.25,
            "a quarter or more of the signal at stimulus offset is left at the end",
            "angular",
        ),
        claim(
            "Activity grows more slowly than the input",
            "sublinear",
            " and ".join(f"{own:.1f}" for own in growth.values) + " times",
            (growth < 5).all(),
            "ten items raise the mean rate under five times, with both losses",
            *MODELS,
        ),
        claim(
            "With the angular loss, the response to a pair is normalised",
            "all weights under 1",
            f"{below[1]:.0%} of pairs; Euclidean {below[0]:.0%}",
            below[1] >= 0.95,
            "both weights are under 1 in 95% of pairs or more",
            "angular",
        ),
        claim(
            "Units are tuned to many items",
            "high participation",
            " and ".join(f"{own:.2f}" for own in spread),
            min(spread) > 0.5,
            "a median participation ratio over 0.5, with both losses",
            *MODELS,
        ),
    ]


def _sweep(every: xr.Dataset, prefix: str) -> xr.Dataset:
    return every.isel(network=every["network"].str.startswith(prefix)).mean("set_size")


def _size_and_noise(every: xr.Dataset) -> tuple[str, bool | None, str]:
    table = _sweep(every, "n").to_dataframe().pivot_table("mean_error", "neurons", "noise")
    measured = "; ".join(
        f"{size}: " + ", ".join(f"{e:.2f}" for e in row) for size, row in table.iterrows()
    )
    passed = (np.diff(table, axis=0) < 0).all() and (np.diff(table, axis=1) > 0).all()
    test = "the mean error falls at each step of size (rows), and rises at each step of noise"
    return measured, passed if min(table.shape) > 1 else None, test


def _time_constants(every: xr.Dataset) -> tuple[str, bool | None, str]:
    errors = _sweep(every, "tau").sortby("slowest")["mean_error"].to_numpy()
    passed = bool((np.diff(errors) < 0).all()) if len(errors) > 1 else None
    return ", ".join(f"{own:.2f}" for own in errors), passed, "the mean error falls at each step"
