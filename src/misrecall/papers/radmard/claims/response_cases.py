"""Constructed responses whose distribution is known, for the controls of claims on behaviour."""

from functools import cache

import numpy as np
import xarray as xr

from misrecall import circular
from misrecall.behaviour.targets.causal_inference import COMMON_SD, SEPARATE_SD, ideal_observer
from misrecall.behaviour.targets.swap_shapes import swap_probability
from misrecall.papers.radmard.cue_combination import compare_with_observer, moments
from misrecall.papers.radmard.output_panels import RADIUS
from misrecall.papers.radmard.responses import response_statistics
from misrecall.papers.radmard.stimuli import CUE_POSITIONS, SAMPLE_COLOURS
from misrecall.papers.radmard.targets import check_target
from misrecall.settings import FeatureCuedSettings

SEED, TRIALS, SAMPLES, RESPONSE_SD = 0, 10_000, 1000, 0.08


def recall_trials(
    count: int, swaps: float | FeatureCuedSettings, rng: np.random.Generator
) -> xr.Dataset:
    """Precise reports of one of two items, with a rate of `swaps` or a task's swap function."""

    def pairs() -> np.ndarray:
        first, gap = rng.uniform(-np.pi, np.pi, count), rng.uniform(1, 7, count) * np.pi / 4
        return circular.wrap(np.column_stack([first, first + gap]))

    report, probe, cued = pairs(), pairs(), rng.integers(2, size=count)
    rate = swaps if isinstance(swaps, float) else swap_probability(swaps, probe[:, 0] - probe[:, 1])
    recalled = np.where(rng.random(count) < rate, 1 - cued, cued)
    response = report[np.arange(count), recalled] + rng.normal(0, RESPONSE_SD, count)
    return xr.Dataset(
        {
            "report": (("trial", "item"), report),
            "probe": (("trial", "item"), probe),
            "cued": ("trial", cued),
            "response": ("trial", circular.wrap(response)),
        },
        attrs={"source": "simulated"},
    )


def swapping(rate: float) -> xr.Dataset:
    """The response statistics of one seed."""
    trials = recall_trials(TRIALS, rate, np.random.default_rng(SEED))
    return response_statistics(trials).expand_dims(seed=[SEED])


def by_distance(made: FeatureCuedSettings, wanted: FeatureCuedSettings) -> xr.Dataset:
    """Responses that follow one swap function, checked against another."""
    trials = recall_trials(TRIALS, made, np.random.default_rng(SEED))
    return check_target(trials, wanted).expand_dims(seed=[SEED])


def final_outputs(kind: str) -> xr.Dataset:
    """One seed's last outputs for one pair of colours, and the mean of a target with 30% swaps."""
    rng, (cued, other) = np.random.default_rng(SEED), SAMPLE_COLOURS
    noise = rng.normal(0, RESPONSE_SD, SAMPLES)
    mean = RADIUS * (0.7 * np.exp(1j * cued) + 0.3 * np.exp(1j * other))
    points = {
        "one mode": RADIUS * np.exp(1j * (cued + noise)),
        "two modes": RADIUS
        * np.exp(1j * (rng.choice([cued, other], SAMPLES, p=[0.7, 0.3]) + noise)),
        "smear": RADIUS * np.exp(1j * rng.uniform(cued - 0.3, other + 0.3, SAMPLES)),
        "uniform": RADIUS * np.exp(1j * rng.uniform(-np.pi, np.pi, SAMPLES)),
        "mean": mean * np.exp(1j * noise),
    }[kind]
    outputs = xr.Dataset(
        {
            "final": (("trial", "output"), np.column_stack([points.real, points.imag])),
            "target_mean": ("output", [mean.real, mean.imag]),
            "swap_rate": np.mean(
                np.cos(np.angle(points) - other) > np.cos(np.angle(points) - cued)
            ),
        }
    )
    return outputs.expand_dims(seed=[SEED])


@cache
def observer(one_gaussian: bool) -> xr.Dataset:
    """Samples of the ideal observer, or of one Gaussian with its mean and variance."""
    rng = np.random.default_rng(SEED)
    visual, auditory = (np.repeat(grid, 2000) for grid in np.meshgrid(CUE_POSITIONS, CUE_POSITIONS))
    ideal, noise = ideal_observer(visual, auditory), rng.normal(size=len(visual))
    if one_gaussian:
        mean, sd = moments(ideal)
        response = mean + sd * noise
    else:
        response = np.where(
            rng.random(len(visual)) < ideal.p_common,
            ideal.common_mean + COMMON_SD * noise,
            ideal.separate_mean + SEPARATE_SD * noise,
        )
    columns = {"visual": visual, "auditory": auditory, "response": response}
    trials = xr.Dataset(
        {k: ("trial", v) for k, v in columns.items()}, attrs={"source": "simulated"}
    )
    return compare_with_observer(trials).expand_dims(seed=[SEED])
