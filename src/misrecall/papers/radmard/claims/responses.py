"""The paper's claims on what feature-cued networks report, and on cue combination.

Each test takes datasets over `seed`.
"""

from functools import partial

import numpy as np
import scipy
import xarray as xr

from misrecall.jobs.paper_settings.radmard import NETWORKS
from misrecall.papers.controls import Case, ClaimTest, Outcome, outcome
from misrecall.papers.radmard.claims import response_cases as cases
from misrecall.papers.radmard.cue_combination import FEWEST_COMMON, two_mode_cells
from misrecall.papers.radmard.stimuli import SAMPLE_COLOURS
from misrecall.papers.radmard.targets import FEATURE_TEST
from misrecall.papers.verdicts import INCONCLUSIVE
from misrecall.settings import FeatureCuedSettings

LARGEST_KS, FEW, DIP_P = 0.05, 0.01, 0.01
SCATTERED = 0.2  # a resultant length under which the responses point nowhere
FLAT, SMOOTH = (
    FeatureCuedSettings(**NETWORKS[f"feature_{name}_swap"]["task"]) for name in ("flat", "distance")
)


def _outputs(name: str, kind: str) -> Case:
    return Case(name, partial(cases.final_outputs, kind))


def _rows(*columns: xr.DataArray, digits: int = 3) -> str:
    rows = np.column_stack(columns)
    return "; ".join(", ".join(f"{value:.{digits}f}" for value in row) for row in rows)


def _follows(checks: xr.Dataset) -> Outcome:
    targets = ", ".join(f"{rate:.3f}" for rate in checks["bin_target"].mean("seed").to_numpy())
    note = f"Swap rates from near to far, by seed, for targets of {targets}."
    return outcome(_rows(checks["bin_rate"]), *(checks["missed"] == ""), note=note)


def _swap_function(shape: str, task: FeatureCuedSettings, rival: FeatureCuedSettings) -> ClaimTest:
    return ClaimTest(
        f"Diffusion training reproduces a {shape} swap function",
        "3A",
        "fair success",
        FEATURE_TEST,
        _follows,
        [Case(f"a {rival.swap_function} function", partial(cases.by_distance, rival, task))],
        Case("the target's own responses", partial(cases.by_distance, task, task)),
    )


def _one_mode(outputs: xr.Dataset) -> Outcome:
    """Responses are counted in five windows of 30°, from the cued colour to the other."""
    shown, passed, pointed = [], [], []
    for x, y in outputs["final"].transpose("seed", "output", "trial").to_numpy():
        angles = np.arctan2(y, x)
        near = np.cos(angles[:, None] - np.linspace(*SAMPLE_COLOURS, 5)) > np.cos(np.pi / 12)
        cued, *between, other = near.sum(0)
        dip, lesser = min(between), min(cued, other)
        two_modes = lesser > FEW * len(angles) and (
            scipy.stats.binomtest(lesser, lesser + dip, alternative="greater").pvalue < DIP_P
        )
        shown.append(", ".join(f"{count / len(angles):.2f}" for count in (cued, dip, other)))
        passed.append(not two_modes)
        pointed.append(abs(np.exp(1j * angles).mean()) >= SCATTERED)
    note = (
        "The shares at the cued colour, in the emptiest window between, and at the other, by seed."
    )
    if not all(pointed):
        return Outcome("; ".join(shown), INCONCLUSIVE, f"{note} The responses are near uniform.")
    return outcome("; ".join(shown), *passed, note=note)


def _no_second_mode(change: str, figure: str) -> ClaimTest:
    return ClaimTest(
        f"{change} would not give a task-optimal network a second mode",
        figure,
        "no second mode",
        f"not: over {FEW:.0%} of responses within 15° of each colour, and a dip between them "
        f"at p < {DIP_P}. An earlier test, which had been run, took one smear for two modes",
        _one_mode,
        [_outputs("two modes", "two modes"), _outputs("uniform responses", "uniform")],
        _outputs("one smear over both colours", "smear"),
    )


def _stops_swapping(outputs: tuple[xr.Dataset, xr.Dataset]) -> Outcome:
    quiet, noisy = (output["swap_rate"] for output in outputs)
    note = "Swaps without noise, and with it, by seed."
    return outcome(_rows(quiet, noisy), *((quiet <= FEW) & (noisy > FEW)), note=note)


def _averages(outputs: tuple[xr.Dataset, xr.Dataset]) -> Outcome:
    squared, diffusion = (
        (((output["final"] - output["target_mean"]) ** 2).sum("output") ** 0.5).median("trial")
        for output in outputs
    )
    note = "The median distance with squared error, and with diffusion, by seed."
    return outcome(_rows(squared, diffusion, digits=2), *(squared < diffusion / 2), note=note)


def _pair(name: str, first: str, second: str) -> Case:
    return Case(name, lambda: (cases.final_outputs(first), cases.final_outputs(second)))


def _matches_observer(match: xr.Dataset) -> Outcome:
    cells, gaussian = ["auditory", "visual"], two_mode_cells(match)
    overall, two_modes = (
        match["ks"].median(cells),
        match["ks"].where(gaussian.notnull()).median(cells),
    )
    note = (
        f"The median over all cells, and over the {int(gaussian.count())} with two modes, by seed. "
        f"There, one Gaussian gives {gaussian.median():.3f}."
    )
    passed = (overall <= LARGEST_KS) & (two_modes < gaussian.median())
    return outcome(_rows(overall, two_modes), *passed, note=note)


FLAT_SWAPS = _swap_function("flat", FLAT, SMOOTH)
SMOOTH_SWAPS = _swap_function("smooth", SMOOTH, FLAT)
CLOSER_LOCATIONS = _no_second_mode("Closer locations", "3D")
MORE_NOISE = _no_second_mode("More noise", "3E")
NO_NOISE = ClaimTest(
    "Without process noise, a swapping network stops swapping",
    "3E",
    "optimal behaviour",
    f"swaps fall to at most {FEW:.0%}, on one pair of close items",
    _stops_swapping,
    [_pair("swaps that persist", "two modes", "two modes")],
    _pair("swaps that stop", "one mode", "two modes"),
)
SQUARED_ERROR = ClaimTest(
    "A squared-error loss averages the modes",
    "9",
    "it interpolates",
    "responses lie under half as far from the target's mean as the diffusion network's",
    _averages,
    [_pair("responses at the cued colour", "one mode", "two modes")],
    _pair("responses at the mean", "mean", "two modes"),
)
OBSERVER = ClaimTest(
    "Diffusion training reproduces the ideal observer of cue combination",
    "13, 14",
    "a close match",
    f"a median Kolmogorov–Smirnov statistic of at most {LARGEST_KS}; and, where the observer has "
    f"two modes and p(common) is over {FEWEST_COMMON}, less than one Gaussian's. The first part "
    "had been run alone, and one Gaussian passes it",
    _matches_observer,
    [Case("one Gaussian", partial(cases.observer, one_gaussian=True))],
    Case("the observer's own samples", partial(cases.observer, one_gaussian=False)),
)
TESTS = [FLAT_SWAPS, SMOOTH_SWAPS, CLOSER_LOCATIONS, MORE_NOISE, NO_NOISE, SQUARED_ERROR, OBSERVER]
