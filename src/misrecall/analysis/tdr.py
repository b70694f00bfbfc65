"""Targeted dimensionality reduction, as Ritter & Chadwick (2025) use it.

Activity is w₀(t) + Σ wₚ(t) fₚ(stimulus). They fit it by alternating regressions, whose optimum is
the truncated SVD that is taken here.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from misrecall import circular, storage
from misrecall.analysis.subspaces import nullspace
from misrecall.errors import InputError
from misrecall.trials import cued_and_others, require

MOST_STIMULI, BINS = 24, 8  # more distinct stimuli than that are binned
MOST_FACTORS, COMPONENTS, FEWEST_TRIALS = 4, 6, 4

Floats = NDArray[np.floating]  # in single precision too
Rows = NDArray[np.bool_]


class Factors(NamedTuple):
    shared: Floats  # (time, unit)
    weights: Floats  # (factor, time, unit)
    loadings: Floats  # (factor, stimulus), orthonormal

    def prediction(self) -> Floats:
        return self.shared + np.tensordot(self.loadings.T, self.weights, 1)

    def components(self) -> Floats:
        """The (unit, component) axes that hold most of the weights."""
        flat = self.weights.reshape(-1, self.weights.shape[-1])
        return np.linalg.svd(flat, full_matrices=False)[2][:COMPONENTS].T


class Population:
    """Activity about each unit's mean, by the cued stimulus. A unit may miss trials, as NaN."""

    def __init__(self, trials: xr.Dataset) -> None:
        require(trials, "activity", "report", "cued", purpose="TDR")
        shown = circular.wrap(cued_and_others(trials, "report")[0]).round(6)
        if len(np.unique(shown)) > MOST_STIMULI:
            shown = np.rint(shown * BINS / (2 * np.pi)) % BINS * 2 * np.pi / BINS
        self.angles, self.labels, counts = np.unique(
            shown % (2 * np.pi), return_inverse=True, return_counts=True
        )
        activity = nullspace(trials)
        self.seen = np.isfinite(activity).all(1)
        if len(counts) < 4 or counts.min() < FEWEST_TRIALS or not self.seen.any(0).all():
            raise InputError(
                f"TDR needs 4 or more stimuli with {FEWEST_TRIALS} trials each, on every unit. "
                f"{storage.origin(trials)} has {len(counts)}, the rarest with {counts.min()}."
            )
        self.activity = np.nan_to_num(activity - np.nanmean(activity, (0, 1)), copy=False)
        if not self.activity.any():
            raise InputError(f"The units of {storage.origin(trials)} are silent, or never change.")

    def means(self, rows: Rows) -> Floats:
        """(stimulus, time, unit)."""
        member = (rows & (self.labels == np.arange(len(self.angles))[:, None])).astype(
            self.activity.dtype
        )
        counts = np.maximum(member @ self.seen, 1)
        return np.tensordot(member, self.activity, 1) / counts[:, None]

    def fit(self, rows: Rows, factors: int = 2) -> Factors:
        return factorise(self.means(rows), np.bincount(self.labels[rows]), self.angles, factors)

    def splits(self, parts: int, count: int, seed: int) -> Iterator[list[Rows]]:
        """Random parts, with each stimulus dealt out evenly."""
        rng = np.random.default_rng(seed)
        for _ in range(count):
            part = np.lexsort([rng.random(len(self.labels)), self.labels]).argsort() % parts
            yield [part == index for index in range(parts)]


def factorise(means: Floats, counts: NDArray, angles: Floats, factors: int) -> Factors:
    """In the standard form: loadings of mean zero, and two of them turned to cosine and sine."""
    shared, root = np.average(means, 0, counts), np.sqrt(counts)[:, None]
    flat = root * (means - shared).reshape(len(means), -1)
    left = np.linalg.eigh(flat @ flat.T)[1][:, ::-1][:, :factors]
    loadings, weights = (left / root).T, left.T @ flat
    shared = shared + (loadings.mean(1) @ weights).reshape(shared.shape)
    turn, sizes, loadings = np.linalg.svd(loadings - loadings.mean(1, keepdims=True), False)
    weights = (turn * sizes).T @ weights
    if factors == 2:
        first, _, second = np.linalg.svd(np.array([np.cos(angles), np.sin(angles)]) @ loadings.T)
        loadings, weights = first @ second @ loadings, first @ second @ weights
    return Factors(shared, weights.reshape(factors, *shared.shape), loadings)


def plane_alignment(first: Factors, second: Factors) -> Floats:
    """The cosine of the largest principal angle, as (the first's time, the second's time)."""
    planes = [np.linalg.qr(half.weights.transpose(1, 2, 0)).Q for half in (first, second)]
    overlap = np.einsum("aup,buq->abpq", *planes, optimize=True)
    return np.linalg.svd(overlap, compute_uv=False)[..., -1]


def tdr(trials: xr.Dataset, *, splits: int = 25, seed: int = 0) -> xr.Dataset:
    """Targeted dimensionality reduction (TDR): find the planes in which activity holds a stimulus.

    It gives the two-factor fit, and what holds of it on held-out halves of the trials.

    Parameters
    ----------
    trials
        With `activity`, `report` and `cued`, and 4 or more stimuli. Over 24 are put in 8 bins.
    splits
        How many random halvings of the trials are averaged.
    seed
        Of the halvings.

    Returns
    -------
    xarray.Dataset
        `loading` (factor, stimulus), `population_psth` (component, time) and `r2_fitted` describe
        the fit. `r2` is cross-validated, by the number of `factors`; `r2_baseline` takes one half's
        means for the other's. `alignment` (time, other_time) is the cosine of the largest principal
        angle between two times' planes.

    Examples
    --------
    Cosine tuning takes two factors to describe.

    >>> from misrecall import example_trials
    >>> from misrecall.analysis.tdr import tdr
    >>> found = tdr(example_trials(set_sizes=[1], units=20), splits=5)
    >>> found["r2"].sel(factors=[1, 2]).to_numpy().round(1)
    array([0.5, 1. ])
    """
    population = Population(trials)
    every, angles = np.ones(len(population.labels), bool), population.angles
    whole, numbers = population.fit(every), range(1, min(MOST_FACTORS, len(angles) - 1) + 1)
    scores, alignments = [], []
    for first, second in population.splits(2, splits, seed):
        known, tested = population.means(first), population.means(second)
        fits = [factorise(known, np.bincount(population.labels[first]), angles, n) for n in numbers]
        scores.append(
            [_r2(values, tested) for values in (known, *(fit.prediction() for fit in fits))]
        )
        alignments.append(plane_alignment(fits[1], population.fit(second)))

    _, sizes, courses = np.linalg.svd(whole.weights[0].T, full_matrices=False)
    psths = (sizes[:, None] * courses)[:3]
    psths = psths * np.sign(psths[np.arange(len(psths)), np.abs(psths).argmax(1)])[:, None]
    times = trials["time"].to_numpy()
    return xr.Dataset(
        {
            "loading": (("factor", "stimulus"), whole.loadings),
            "population_psth": (("component", "time"), psths),
            "r2": ("factors", np.mean(scores, 0)[1:]),
            "r2_baseline": np.mean(scores, 0)[0],
            "r2_fitted": _r2(whole.prediction(), population.means(every)),
            "alignment": (("time", "other_time"), np.mean(alignments, 0)),
        },
        coords={
            "stimulus": np.degrees(angles),
            "factors": list(numbers),
            "time": times,
            "other_time": times,
        },
        attrs=storage.derived_from(trials, seed=seed),
    )


def discriminability(trials: xr.Dataset, *, splits: int = 25, seed: int = 0) -> xr.DataArray:
    """Cross-validated d′ between opposite stimuli at each time, in six TDR components.

    It is signed, so it has no floor; a model's SNR is its square. Unlike the paper's, the
    components come from the training half alone. Trials that any unit missed are left out.

    Parameters
    ----------
    trials, splits, seed
        As for `tdr`.

    Returns
    -------
    xarray.DataArray
        d′ over `time`.

    Examples
    --------
    >>> from misrecall import example_trials
    >>> from misrecall.analysis.tdr import discriminability
    >>> (discriminability(example_trials(set_sizes=[1], units=20), splits=5) > 1).to_numpy()
    array([ True,  True])
    """
    population, found = Population(trials), []
    complete, labels, count = population.seen.all(1), population.labels, len(population.angles)
    for halves in population.splits(2, splits, seed):
        scores = population.activity[complete] @ population.fit(halves[0]).components()
        for pair in ((s, s + count // 2) for s in range(count // 2)):
            groups = [[scores[(half & (labels == s))[complete]] for s in pair] for half in halves]
            if min(len(rows) for half in groups for rows in half) <= scores.shape[2] / 2 + 1:
                raise InputError(f"{storage.origin(trials)} has too few complete trials for d′.")
            (gap, spread), (tested_gap, tested_spread) = map(_contrast, groups)
            if not np.linalg.cond(spread).max() < 1e12:
                raise InputError(f"The covariance of {storage.origin(trials)} is ill-conditioned.")
            weights = np.linalg.solve(spread, gap[..., None])[..., 0]
            variance = np.einsum("ti,tij,tj->t", weights, tested_spread, weights)
            found.append((weights * tested_gap).sum(1) / np.sqrt(variance))
    return xr.DataArray(np.mean(found, 0), {"time": trials["time"].to_numpy()})


def _contrast(groups: list[Floats]) -> tuple[Floats, Floats]:
    centred = np.concatenate([group - group.mean(0) for group in groups]).astype(float)
    spread = np.einsum("nti,ntj->tij", centred, centred) / (len(centred) - 2)
    return groups[0].mean(0) - groups[1].mean(0), spread


def _r2(prediction: Floats, observed: Floats) -> float:
    return float(
        1 - np.square(prediction - observed).sum() / np.square(observed - observed.mean()).sum()
    )
