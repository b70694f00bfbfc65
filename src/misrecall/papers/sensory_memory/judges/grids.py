"""Tests of whole grids of networks, as `sweeps.sweep` makes them."""

from collections.abc import Callable
from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr

from misrecall.papers.controls import Outcome, outcome
from misrecall.papers.sensory_memory.judges.margins import FLOOR, UNSAMPLED, always_rises, span
from misrecall.papers.verdicts import INCONCLUSIVE

SIMILAR = 0.1  # of the whole grid's range
CLEARLY_MORE = 1.5  # the paper's two examples have ratios of 1.7 and 2.7
REPELLED = 0.5  # degrees at 1 s: half of the bias of the paper's example of one module
FINER = 10
NONE_REPELLED = f"A grid has no network with a bias over {REPELLED}°."


def follows_the_product(name: str, unit: str = "") -> Callable[[xr.Dataset], Outcome]:
    """The test that `name` is similar in any two networks whose strengths have one product."""

    def judge(grid: xr.Dataset) -> Outcome:
        networks = _networks(grid)
        networks["product"] = (networks["feedforward"] * networks["feedback"]).round(9)
        pairs = [
            rows.loc[list(pair)]
            for _, rows in networks.groupby("product")
            for pair in combinations(rows.index, 2)
        ]
        gaps, whole = np.array([np.ptp(pair[name]) for pair in pairs]), np.ptp(networks[name])
        if not pairs or not whole > FLOOR:
            return Outcome(f"a range of {whole:.2f}{unit}", INCONCLUSIVE, "Nothing to compare.")
        shares = gaps / whole
        measured = (
            f"{(shares < SIMILAR).sum()} of {len(pairs)} pairs; they differ by {shares.min():.0%} "
            f"to {shares.max():.0%} of the range (median {np.median(shares):.0%})"
        )
        worst = " against ".join(
            f"{row[name]:.2f}{unit} at {row['feedforward']:.2g} forward and "
            f"{row['feedback']:.2g} back"
            for _, row in pairs[gaps.argmax()].iterrows()
        )
        return outcome(measured, shares.max() < SIMILAR, note=f"At worst, {worst}. {UNSAMPLED}")

    return judge


def heterogeneity_sets_the_noise(grid: xr.Dataset) -> Outcome:
    index = grid["noise_index"]
    by_alpha, by_feedback = (index.max(dim) - index.min(dim) for dim in ("alpha", "feedback"))
    deepens = all(always_rises(grid["depth"], dim) for dim in ("alpha", "feedback"))
    measured = (
        f"the depth {'rises' if deepens else 'does not rise'} with both; the index changes by "
        f"{span(by_alpha)} with α, and {span(by_feedback)} with feedback"
    )
    return outcome(
        measured, deepens and by_alpha.mean() > by_feedback.mean() + FLOOR, note=UNSAMPLED
    )


def needs_more_inhibition(grid: xr.Dataset) -> Outcome:
    networks = _networks(grid)
    alpha, beta, both = networks["alpha"], networks["beta"], networks[["bias", "sd_index"]]
    right, reverse = (both > FLOOR).all(axis=1), (both < -FLOOR).all(axis=1)
    inhibited, without = right[beta > CLEARLY_MORE * alpha], right[beta <= alpha]
    excited = reverse[alpha > CLEARLY_MORE * beta]
    measured = (
        f"the pattern in {_count(inhibited)} with more β, and {_count(without)} without; its "
        f"reverse in {_count(excited)} with more α"
    )
    passed = inhibited.all() and excited.all() and not without.any()
    return outcome(measured, passed, note=UNSAMPLED)


def always_reverses_the_sd(grid: xr.Dataset) -> Outcome:
    index = _repelled(grid)["sd_index"]
    if index.empty:
        return Outcome("no bias", INCONCLUSIVE, NONE_REPELLED)
    measured = f"{_count(index < 0)} networks; SD index {span(index.to_xarray(), 3)}"
    return outcome(measured, (index < 0).all() and index.min() < -FLOOR, note=UNSAMPLED)


def needs_finer_tuning(grids: list[xr.Dataset]) -> Outcome:
    """`grids` are of two modules and of one. The range that keeps a drift goes as 1 / slope."""
    two, one = grids
    drift, bias = (_slopes(one, name) / _slopes(two, name) for name in ("drift", "bias"))
    measured = f"{drift[0]:.0f} times narrower in α, and {drift[1]:.0f} times in β"
    note = f"By the bias at 1 s, the ratios are {bias[0]:.0f} and {bias[1]:.0f}. {UNSAMPLED}"
    return outcome(measured, (drift >= FINER).all(), note=note)


def more_uneven_noise_for_its_depth(grids: list[xr.Dataset]) -> Outcome:
    """`grids` are of two modules and of one. Their ranges differ, so a ratio is compared."""
    two, one = (
        10 * repelled["noise_index"] / repelled["depth"] for repelled in map(_repelled, grids)
    )
    if two.empty or one.empty:
        return Outcome("no bias", INCONCLUSIVE, NONE_REPELLED)
    measured = "; ".join(
        f"{span(values.to_xarray(), 3)} in {len(values)} networks" for values in (two, one)
    )
    return outcome(measured, two.min() > one.max() + FLOOR, note=UNSAMPLED)


def _networks(grid: xr.Dataset) -> pd.DataFrame:
    return grid.to_dataframe().reset_index()


def _repelled(grid: xr.Dataset) -> pd.DataFrame:
    networks = _networks(grid)
    return networks[networks["bias"] > REPELLED]


def _slopes(grid: xr.Dataset, name: str) -> np.ndarray:
    """Along α and β, of the plane that fits best."""
    networks = _networks(grid).assign(constant=1.0)
    return np.linalg.lstsq(networks[["alpha", "beta", "constant"]], networks[name])[0][:2]


def _count(passed: pd.Series) -> str:
    return f"{passed.sum()} of {len(passed)}"
