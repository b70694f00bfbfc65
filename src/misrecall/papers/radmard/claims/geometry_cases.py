"""Constructed runs whose geometry is known, for the controls of `findings.py`."""

from functools import cache

import numpy as np
import pandas as pd
import xarray as xr

from misrecall.analysis.geometry_summary import summarise_planes
from misrecall.jobs.paper_settings.radmard import GEOMETRY_NETWORKS
from misrecall.papers.radmard import published
from misrecall.papers.radmard.claims.response_cases import recall_trials
from misrecall.papers.radmard.geometry_runs import OWN_RECIPE, summarise_geometry
from misrecall.papers.radmard.precursors import alignment_before_swaps
from misrecall.papers.radmard.rings import ring_geometry
from misrecall.papers.radmard.stimuli import LAYOUT_DISTANCES, ROTATIONS
from misrecall.trials import swapped

SEED, POOLED_SEEDS = 0, 3
EPOCHS = np.repeat(["delay1", "cue", "delay2"], [15, 5, 40])
# At the five moments.
COURSES = {"rising": (0.1, 0.1, 0.95, 0.95, 0.95), "apart": (0.2,) * 5, "parallel": (0.95,) * 5}
Course = tuple[float, ...]


def _runs(summaries: list[dict[str, float]], networks: tuple[str, ...]) -> pd.DataFrame:
    """Each summary is one seed of each of the networks."""
    return pd.DataFrame(
        {"network": name, "recipe": OWN_RECIPE, "seed": seed, "missed": ""} | summary
        for seed, summary in enumerate(summaries)
        for name in networks
    )


def _layouts(course: Course, rng: np.random.Generator, closer: float = 0.0) -> xr.Dataset:
    """Noisy alignment. Before the cue, it is `closer` higher at 45° than at 165°."""
    alignment = np.interp(np.arange(len(EPOCHS)), list(published.MOMENTS.values()), course)
    nearness = np.linspace(0.5, -0.5, len(LAYOUT_DISTANCES))[:, None, None]
    alignment = alignment + closer * nearness * (EPOCHS == "delay1")
    alignment = alignment + rng.normal(0, 0.02, (len(LAYOUT_DISTANCES), ROTATIONS, len(EPOCHS)))
    dims = ("distance", "rotation", "time")
    return xr.Dataset(
        dict.fromkeys(["alignment", "alignment_authors"], (dims, alignment)),
        coords={"time": 0.05 * np.arange(len(EPOCHS)), "epoch": ("time", EPOCHS)},
    )


@cache
def _summary(course: Course, closer: float) -> dict[str, float]:
    return summarise_geometry(_layouts(course, np.random.default_rng(SEED), closer))


def courses(swapping: str = "", others: str = "") -> pd.DataFrame:
    """The paper's networks with its rise take one of `COURSES`, and the rest another.

    Without those, each takes the paper's own values.
    """
    runs = []
    for name in GEOMETRY_NETWORKS:
        rising = name in ("index_swap", "index_rare_swap", "feature_distance_swap")
        theirs = published.ALIGNMENT.get(name, published.ALIGNMENT["feature_optimal"])
        course = COURSES.get(swapping if rising else others, theirs)
        runs.append(_runs([_summary(course, 0.0 if swapping else 0.4)], (name,)))
    return pd.concat(runs, ignore_index=True)


def layout_swaps(linked: bool, seed: int = SEED) -> pd.DataFrame:
    """Alignment and swaps both follow distance. Only if `linked` do they share any more."""
    rng, summaries = np.random.default_rng(seed), []
    for _ in range(POOLED_SEEDS):
        planes = _layouts(COURSES["rising"], rng, closer=0.4)
        other = planes if linked else _layouts(COURSES["rising"], rng, closer=0.4)
        rates = other["alignment"].isel(time=14, drop=True) / 5
        summaries.append(summarise_geometry(planes.assign(swap_rate=rates)))
    return _runs(summaries, ("feature_distance_swap",))


@cache
def trial_swaps(extra: float, seed: int = SEED) -> pd.DataFrame:
    """Before the cue, the planes are more aligned by `extra` on the trials that become swaps."""
    rng, summaries = np.random.default_rng(seed), []
    for _ in range(POOLED_SEEDS):
        trials = recall_trials(1000, 0.1, rng)
        first, second = np.exp(1j * trials["report"].to_numpy().T)
        tilt = np.arccos(np.sqrt(0.7 + extra * swapped(trials)))
        codes = np.stack([first + np.cos(tilt) * second, np.sin(tilt) * second], 1)
        activity = np.hstack([codes.real, codes.imag]) + rng.normal(0, 0.1, (len(codes), 4))
        trials["activity"] = ("trial", "time", "unit"), activity[:, None]
        gaps = alignment_before_swaps(trials.assign_coords(epoch=("time", ["delay1"])))
        summaries.append(summarise_planes(gaps))
    return _runs(summaries, ("index_swap", "feature_distance_swap"))


@cache
def rings(normal: str) -> pd.DataFrame:
    """Two rings whose normal is `turning` with the fixed colour, `fixed`, `unrelated` or `none`."""
    rng = np.random.default_rng(SEED)
    trials = recall_trials(3200, 0.3, rng)
    which, layout = np.arange(3200) % 8, np.arange(3200) // 8 % 2
    colour = (which - 4) * np.pi / 4
    normals = {
        "turning": np.column_stack([np.cos(colour), np.sin(colour), np.ones(3200)]) / np.sqrt(2),
        "fixed": np.ones((3200, 1)),
        "unrelated": np.eye(8)[which],
        "none": np.zeros((3200, 3)),
    }
    free = trials["report"].to_numpy()[:, 1]
    side = (trials["cued"].to_numpy() == 1) != swapped(trials)
    signal = np.column_stack([3 * np.cos(free), 3 * np.sin(free), side[:, None] * normals[normal]])
    activity = signal + rng.normal(0, 0.05, signal.shape)
    found = ring_geometry(
        trials.assign(
            activity=(("trial", "time", "unit"), activity[:, None]),
            fixed_colour=("trial", colour),
            distance=("trial", layout),
            rotation=("trial", 0 * layout),
        )
    )
    return _runs([summarise_geometry(found)], ("feature_frequent_swap",))
