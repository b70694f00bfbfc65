"""BNS: swaps as a free function of probe distance (Radmard, Bays & Lengyel 2025, Appendix A).

`stan/swap_function.stan` holds the priors.
"""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from misrecall import storage
from misrecall.behaviour.chances import Chances, item_errors
from misrecall.behaviour.recall import draw_responses
from misrecall.errors import InputError
from misrecall.settings import SamplerSettings
from misrecall.stan import diagnostics, engines, laplace
from misrecall.trials import probe_distances, require, response_errors, set_sizes

log = logging.getLogger(__name__)

PROGRAM = engines.PROGRAMS / "swap_function.stan"
DISTANCES = np.linspace(0, np.pi, 91)  # a trial's distances are rounded to these, 2° apart
FREQUENCIES = np.arange(1, 25)
# Log amplitudes and log length scales that span their priors, for the approximate fit.
KERNEL_GRID = np.array(list(product(np.linspace(-3, 2.4, 10), np.linspace(-1.8, 1.8, 5))))

Array = NDArray[np.float64]


@dataclass(frozen=True)
class SwapModel:
    """Each non-target is reported with `odds(distance)` against the target, and so is a guess."""

    kappa: float
    odds: Callable[[Array], Array]
    guess_odds: float = 0.0

    def sample(self, trials: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """The same stimuli, with simulated responses."""
        distances = probe_distances(trials)
        odds = np.where(np.isnan(distances), 0, self.odds(np.nan_to_num(distances)))
        return draw_responses(trials, 1.0, odds, self.guess_odds, self.kappa, rng)


def fit_swap_function(
    trials: xr.Dataset,
    *,
    guesses: bool = True,
    flat: bool = False,
    approximate: bool = False,
    sampler: SamplerSettings | None = None,
    threads: int = 1,
) -> xr.DataTree:
    """The posterior of `kappa`, `guess_odds` and `swap_odds` (over distance) at each set size.

    Trials with one item are left out. `flat` fits swaps that ignore distance, for comparison.
    `approximate` takes seconds instead of minutes, by Laplace's method.
    """
    sampler = sampler or SamplerSettings()
    trials = _with_non_targets(trials)
    sizes, data = np.unique(set_sizes(trials)), stan_data(trials, guesses, flat)
    start = {
        "log_kappa": np.full(len(sizes), 3.0),
        "level": np.full(len(sizes), -3.0),
        "guess": np.full(len(sizes) * guesses, -3.0),
        "shape": np.zeros(len(FREQUENCIES) * (not flat)),
        "kernel": np.zeros(2 * (not flat)),
    }
    if approximate:
        grid = np.zeros((1, 0)) if flat else KERNEL_GRID
        draws, effective = laplace.approximate(PROGRAM, data, start, grid, sampler)
        engine, tree = "stanli", diagnostics.approximate_groups(effective, "THE SWAP FUNCTION")
    else:
        rng = np.random.default_rng(sampler.seed)
        starts = [{k: rng.normal(v, 0.3) for k, v in start.items()} for _ in range(sampler.chains)]
        log.info("Sampling the swap function of %d trials.", trials.sizes["trial"])
        sampled = engines.sample(PROGRAM, data, starts, sampler, threads, acceptance=0.95)
        draws, engine = sampled.parameters, sampled.engine
        tree = diagnostics.groups(sampled, "THE SWAP FUNCTION")

    attrs = storage.derived_from(trials, sampler) | {
        "engine": engine,
        "method": "laplace" if approximate else "nuts",
        "seed": sampler.seed,
        "least_distance": np.nanmin(probe_distances(trials)),
        "greatest_distance": np.nanmax(probe_distances(trials)),
    }
    tree |= {"/": xr.Dataset(attrs=attrs), "posterior": _posterior(draws, data, sizes)}
    return xr.DataTree.from_dict(tree)


def swap_band(fit: xr.DataTree) -> xr.Dataset:
    """The `mean` and central 95% band of eq. 5, over set size and the distances that were seen.

    That is the probability of reporting a non-target, given that it or the target is reported.
    """
    seen = slice(fit.attrs["least_distance"] - 0.02, fit.attrs["greatest_distance"] + 0.02)
    odds = fit["posterior"].to_dataset()["swap_odds"].sel(distance=seen)
    share, draws = odds / (1 + odds), ("chain", "draw")
    lower, upper = (share.quantile(q, draws).drop_vars("quantile") for q in (0.025, 0.975))
    return xr.Dataset({"mean": share.mean(draws), "lower": lower, "upper": upper}, attrs=fit.attrs)


def log_predictive(fit: xr.DataTree, trials: xr.Dataset, draws: int = 200) -> Array:
    """The log posterior predictive density, per radian, of each trial with a non-target."""
    trials = _with_non_targets(trials)
    errors, total, count = item_errors(trials), 0.0, 0
    for own in chances(fit, trials, draws):
        total, count = total + own.joint(errors).sum(1), count + 1
    return np.log(np.asarray(total) / count)


def chances(fit: xr.DataTree, trials: xr.Dataset, draws: int) -> Iterator[Chances]:
    """For about `draws` evenly spaced draws of the posterior. Every trial needs a non-target."""
    posterior = fit["posterior"].to_dataset().stack(sample=("chain", "draw"))
    posterior = posterior.isel(sample=slice(None, None, max(1, posterior.sizes["sample"] // draws)))
    sizes, distances = set_sizes(trials), probe_distances(trials)
    if unseen := set(sizes.tolist()) - set(posterior["set_size"].to_numpy()):
        raise InputError(f"The fit saw no trials of set size {min(unseen)}. Leave them out.")
    size = np.searchsorted(posterior["set_size"], sizes)
    present, place = np.isfinite(distances), _place(np.nan_to_num(distances))
    names = ("kappa", "guess_odds", "swap_odds")
    values = (posterior[name].transpose("sample", ...).to_numpy() for name in names)
    for kappa, guess, odds in zip(*values, strict=True):
        swap = odds[size[:, None], place] * present
        yield Chances(kappa[size], np.column_stack([np.ones(len(size)), swap, guess[size]]))


def stan_data(trials: xr.Dataset, guesses: bool, flat: bool) -> dict[str, Any]:
    """The data block of `swap_function.stan`."""
    (to_target, to_others), distances = response_errors(trials), probe_distances(trials)
    present = np.isfinite(to_others)
    others, count = np.unique(present.sum(1), return_counts=True)

    def by_columns(values: Array) -> Array:
        blocks = [(present & (present.sum(1) == n)[:, None], n) for n in others]
        return np.concatenate([values[chosen].reshape(-1, n).T.ravel() for chosen, n in blocks])

    place = _place(by_columns(distances))
    basis = np.cos(DISTANCES[:, None] * FREQUENCIES)
    return {
        "sizes": len(others),
        "count": count,
        "others": others,
        "trials": len(to_target),
        "pairs": len(place),
        "to_target": np.cos(to_target[present.sum(1).argsort(stable=True)]) - 1,
        "to_other": np.cos(by_columns(to_others)) - 1,
        "distances": len(DISTANCES),
        "distance": place + 1,
        "harmonics": len(FREQUENCIES),
        # Centred on the data, so that the function's shape does not trade off against its level.
        "basis": basis - basis[place].mean(0),
        "information": 0.02 * len(to_target),
        "varying": int(not flat),
        "guesses": int(guesses),
    }


def _with_non_targets(trials: xr.Dataset) -> xr.Dataset:
    needed = ["report", "probe", "cued", "response"]
    require(trials, *needed, purpose="the swap function")
    several = set_sizes(trials) > 1
    if not several.any():
        raise InputError(f"{storage.origin(trials)} has no trial with a non-target to swap with.")
    return trials[needed].isel(trial=several)


def _place(distances: Array) -> NDArray[np.int64]:
    return np.rint(distances / DISTANCES[1]).astype(int)


def _posterior(draws: engines.Arrays, data: dict[str, Any], sizes: NDArray[np.int64]) -> xr.Dataset:
    level = draws["level"]
    profile = np.zeros((*level.shape[:2], len(DISTANCES)))
    if "shape" in draws:
        amplitude, length = np.split(np.exp(draws["kernel"]), 2, axis=2)
        spectrum = 1 / (3 + (length * FREQUENCIES) ** 2)
        scale = amplitude * spectrum / np.linalg.norm(spectrum, axis=2, keepdims=True)
        spread = np.sqrt(1 + data["information"] * scale**2)
        profile = (scale * draws["shape"] / spread) @ data["basis"].T
    dims = ("chain", "draw", "set_size")
    return xr.Dataset(
        {
            "kappa": (dims, np.exp(draws["log_kappa"])),
            "guess_odds": (dims, np.exp(draws["guess"]) if "guess" in draws else 0 * level),
            "swap_odds": ((*dims, "distance"), np.exp(level[..., None] + profile[:, :, None])),
        },
        coords={"set_size": sizes, "distance": ("distance", DISTANCES, {"units": "rad"})},
    )
