"""Swaps are a free function of a non-target's distance from the cue.

This is BNS, the Bayesian non-parametric model of swaps. Each non-target competes with the target by
log-odds that depend on its distance. That function is a Matérn 3/2 Gaussian process on the circle,
written as a cosine series. Set sizes share its shape, and each has its own precision, level of
swaps and guesses.
"""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from misrecall import storage
from misrecall.behaviour import estimates, search
from misrecall.behaviour.chances import Chances, by_type, item_errors
from misrecall.behaviour.failures import fit_each, with_failures
from misrecall.behaviour.groups import group_rows
from misrecall.behaviour.model import (
    DRAWS,
    Array,
    Estimate,
    Fitted,
    Model,
    Parameter,
    Request,
    Values,
)
from misrecall.behaviour.models import two_component
from misrecall.behaviour.posteriors import summary_row
from misrecall.behaviour.recall import draw_responses
from misrecall.errors import InputError
from misrecall.settings import SamplerSettings
from misrecall.stan import diagnostics, engines, laplace
from misrecall.trials import probe_distances, require, response_errors, set_sizes

log = logging.getLogger(__name__)

DISTANCES = np.linspace(0, np.pi, 91)  # a trial's distances are rounded to these, 2° apart
FREQUENCIES = np.arange(1, 25)
# Log amplitudes and log length scales that span their priors, for the approximate fit.
KERNEL_GRID = np.array(list(product(np.linspace(-3, 2.4, 10), np.linspace(-1.8, 1.8, 5))))

STAN_PROFILE = """\
    kernel[1] ~ normal(0, 1);
    kernel[2] ~ normal(0, 0.7);
    vector[harmonics] spectrum = inv(3 + exp(2 * kernel[2]) * squared_frequency);
    vector[harmonics] scale = exp(kernel[1]) * spectrum / sqrt(dot_self(spectrum));
    // Each coefficient is normal(0, scale). This is its non-centred form where the prior rules
    // and its centred form where the data do, so that there is no funnel either way.
    vector[harmonics] spread = sqrt(1 + information * square(scale));
    shape ~ normal(0, spread);
    profile_odds = exp(basis * (scale .* shape ./ spread));
"""
PROGRAM = engines.Program(
    "swap_function.stan",
    """
data {
  int<lower=1> sizes;
  array[sizes] int<lower=1> count;  // trials, which are sorted by set size
  array[sizes] int<lower=1> others; // non-targets on each of them
  int<lower=1> trials;
  int<lower=1> pairs;
  vector<upper=0>[trials] to_target; // cos(error) - 1
  vector<upper=0>[pairs] to_other;   // for each set size, a trial x non-target matrix by columns
  int<lower=1> distances;
  array[pairs] int<lower=1, upper=distances> distance;
  int<lower=1> harmonics;
  matrix[distances, harmonics] basis;
  real<lower=0> information; // about a coefficient, roughly; it does not change the posterior
  int<lower=0, upper=1> varying; // 0 for a flat swap function
  int<lower=0, upper=1> guesses;
}
transformed data {
  vector[harmonics] squared_frequency = square(linspaced_vector(harmonics, 1, harmonics));
}
parameters {
  vector[sizes] log_kappa;
  vector[sizes] level;
  vector[sizes * guesses] guess;
  vector[harmonics * varying] shape;
  vector[2 * varying] kernel; // log amplitude and log length scale
}
model {
  log_kappa ~ normal(3, 1.5);
  level ~ normal(-3, 2);
  if (guesses) {
    guess ~ normal(-3, 2);
  }
  vector[distances] profile_odds = rep_vector(1, distances);
  if (varying) {
"""
    + STAN_PROFILE
    + """\
  }

  int trial = 0;
  int pair = 0;
  for (s in 1:sizes) {
    int n = count[s];
    real kappa = exp(log_kappa[s]);
    real peak = exp(kappa - log_modified_bessel_first_kind(0, kappa));
    real guess_odds = 1e-300; // without guesses, just enough to keep the sum from underflowing
    if (guesses) {
      guess_odds = exp(guess[s]);
    }
    vector[distances] odds_at = exp(level[s]) * profile_odds;
    vector[n] recall = exp(kappa * segment(to_target, trial + 1, n));
    vector[n] total = rep_vector(1 + guess_odds, n);
    for (other in 1:others[s]) {
      vector[n] odds = odds_at[distance[(pair + 1):(pair + n)]];
      recall += odds .* exp(kappa * segment(to_other, pair + 1, n));
      total += odds;
      pair += n;
    }
    target += sum(log((peak * recall + guess_odds) ./ total));
    trial += n;
  }
}
""",
)


@dataclass(frozen=True)
class SwapModel:
    """A known swap function, from which to simulate responses.

    Parameters
    ----------
    kappa
        The concentration of recall, on the full circle.
    odds
        From distances to the cue, in radians, to a non-target's odds against the target.
    guess_odds
        The odds of a guess against the target.

    Examples
    --------
    >>> from misrecall.behaviour.swap_function import SwapModel
    >>> import numpy as np
    >>> import xarray as xr
    >>> rng = np.random.default_rng(0)
    >>> stimuli = xr.Dataset(attrs={"source": "simulated"})
    >>> stimuli["report"] = ("trial", "item"), rng.uniform(-np.pi, np.pi, (500, 2))
    >>> stimuli["probe"] = ("trial", "item"), rng.uniform(-np.pi, np.pi, (500, 2))
    >>> stimuli["cued"] = "trial", np.zeros(500, int)
    >>> trials = SwapModel(10, lambda distance: np.exp(-distance), 0.1).sample(stimuli, rng)
    >>> trials["response"].shape
    (500,)
    """

    kappa: float
    odds: Callable[[Array], Array]
    guess_odds: float = 0.0

    def sample(self, trials: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """Simulate a response on each trial.

        Parameters
        ----------
        trials
            The stimuli: `report` and `probe` (trial, item), and `cued`.
        rng
            The source of every random draw.

        Returns
        -------
        xarray.Dataset
            The same trials with a new `response`, marked as simulated.
        """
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
    """Fit BNS, which finds how swaps depend on a non-target's distance from the cue.

    Parameters
    ----------
    trials
        With `report` and `probe` (trial, item), `cued` and `response`. Trials with one item are
        left out.
    guesses
        Whether a response can be a guess. In the paper it cannot.
    flat
        Fit swaps that ignore distance, for comparison.
    approximate
        Use Laplace's method, which takes seconds instead of minutes.
    sampler
        Chains, draws, the seed and the Stan engine. The default is `SamplerSettings()`.
    threads
        How many chains run at once.

    Returns
    -------
    xarray.DataTree
        Its `posterior` has `kappa` and `guess_odds` (chain, draw, set_size), and `swap_odds` over
        `distance` as well. Its `diagnostics` say whether to trust them.

    Examples
    --------
    >>> from misrecall.behaviour.swap_function import SwapModel, fit_swap_function
    >>> import numpy as np
    >>> import xarray as xr
    >>> rng = np.random.default_rng(0)
    >>> stimuli = xr.Dataset(attrs={"source": "simulated"})
    >>> stimuli["report"] = ("trial", "item"), rng.uniform(-np.pi, np.pi, (500, 2))
    >>> stimuli["probe"] = ("trial", "item"), rng.uniform(-np.pi, np.pi, (500, 2))
    >>> stimuli["cued"] = "trial", np.zeros(500, int)
    >>> trials = SwapModel(10, lambda distance: np.exp(-distance), 0.1).sample(stimuli, rng)
    >>> fit = fit_swap_function(trials, flat=True, approximate=True)
    >>> fit["posterior"]["swap_odds"].dims
    ('chain', 'draw', 'set_size', 'distance')
    """
    sampler = sampler or SamplerSettings()
    trials = _with_non_targets(trials)
    sizes, data = np.unique(set_sizes(trials)), stan_data(trials, guesses, flat)
    start = {
        "log_kappa": np.full(len(sizes), 3.0),
        "level": np.full(len(sizes), -3.0),
        "guess": np.full(len(sizes) if guesses else 0, -3.0),
        "shape": np.zeros(0 if flat else len(FREQUENCIES)),
        "kernel": np.zeros(0 if flat else 2),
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
    """The fitted swap function, with its central 95% band.

    This is eq. 5 of Radmard et al.: the probability of reporting a non-target, given that it or
    the target is reported.

    Parameters
    ----------
    fit
        From `fit_swap_function`.

    Returns
    -------
    xarray.Dataset
        `mean`, `lower` and `upper`, over `set_size` and the `distance`s that were seen, in radians.

    Examples
    --------
    >>> from misrecall.behaviour.swap_function import SwapModel, fit_swap_function, swap_band
    >>> import numpy as np
    >>> import xarray as xr
    >>> rng = np.random.default_rng(0)
    >>> stimuli = xr.Dataset(attrs={"source": "simulated"})
    >>> stimuli["report"] = ("trial", "item"), rng.uniform(-np.pi, np.pi, (500, 2))
    >>> stimuli["probe"] = ("trial", "item"), rng.uniform(-np.pi, np.pi, (500, 2))
    >>> stimuli["cued"] = "trial", np.zeros(500, int)
    >>> trials = SwapModel(10, lambda distance: np.exp(-distance), 0.1).sample(stimuli, rng)
    >>> fit = fit_swap_function(trials, flat=True, approximate=True)
    >>> band = swap_band(fit).sel(set_size=2)
    >>> round(float(band["mean"].mean()), 1)
    0.2
    """
    seen = slice(fit.attrs["least_distance"] - 0.02, fit.attrs["greatest_distance"] + 0.02)
    odds = fit["posterior"].to_dataset()["swap_odds"].sel(distance=seen)
    share, draws = odds / (1 + odds), ("chain", "draw")
    lower, upper = (share.quantile(q, draws).drop_vars("quantile") for q in (0.025, 0.975))
    return xr.Dataset({"mean": share.mean(draws), "lower": lower, "upper": upper}, attrs=fit.attrs)


def log_predictive(fit: xr.DataTree, trials: xr.Dataset, draws: int = 200) -> Array:
    """Score a fit on trials, usually ones that it has not seen.

    Parameters
    ----------
    fit
        From `fit_swap_function`.
    trials
        Of set sizes that the fit saw. Trials with one item are left out.
    draws
        About how many draws of the posterior to average over.

    Returns
    -------
    numpy.ndarray
        The log posterior predictive density, per radian, of each trial with a non-target.

    Examples
    --------
    >>> from misrecall.behaviour.swap_function import SwapModel, fit_swap_function, log_predictive
    >>> import numpy as np
    >>> import xarray as xr
    >>> rng = np.random.default_rng(0)
    >>> stimuli = xr.Dataset(attrs={"source": "simulated"})
    >>> stimuli["report"] = ("trial", "item"), rng.uniform(-np.pi, np.pi, (500, 2))
    >>> stimuli["probe"] = ("trial", "item"), rng.uniform(-np.pi, np.pi, (500, 2))
    >>> stimuli["cued"] = "trial", np.zeros(500, int)
    >>> trials = SwapModel(10, lambda distance: np.exp(-distance), 0.1).sample(stimuli, rng)
    >>> fit = fit_swap_function(trials.isel(trial=slice(400)), flat=True, approximate=True)
    >>> scores = log_predictive(fit, trials.isel(trial=slice(400, None)))
    >>> bool(scores.mean() > np.log(1 / (2 * np.pi)))  # better than chance
    True
    """
    trials = _with_non_targets(trials)
    errors = item_errors(trials)
    total, count = np.zeros(len(errors)), 0
    for values in _draws(fit, trials, draws):
        total += _chances(values).joint(errors).sum(1)
        count += 1
    return np.log(total / count)


def density(trials: xr.Dataset, values: Values) -> Array:
    return _chances(values).joint(item_errors(trials))


def sample(trials: xr.Dataset, values: Values, rng: np.random.Generator) -> Array:
    return _chances(values).sample(trials, rng)["response"].to_numpy()


def without_single_items(trials: xr.Dataset) -> xr.Dataset:
    several = set_sizes(trials) > 1
    if not several.any():
        raise InputError(f"{storage.origin(trials)} has no trial with a non-target to swap with.")
    if not several.all():
        log.warning("BNS leaves out the %d trials with one item.", (~several).sum())
    return trials.isel(trial=several)


def fit_effects(*arguments: Any) -> Fitted:
    from misrecall.behaviour.models import _bns_effects  # which imports this file

    return _bns_effects.fit(*arguments)


def fit_groups(trials: xr.Dataset, request: Request) -> Fitted:
    """Set sizes share the function's shape, so they are always fitted together."""
    trials = without_single_items(trials)
    sampler = request.sampler
    apart = [name for name in request.by if name != "set_size"]

    def fit_one(rows: NDArray[np.int64], name: str) -> xr.DataTree:
        fit = fit_swap_function(
            trials.isel(trial=rows),
            approximate=request.method == "ml",
            sampler=sampler,
            threads=request.threads,
        )
        fit.attrs["group"] = name
        return fit

    members = group_rows(trials, apart)
    found, failures = fit_each(members, apart, fit_one)
    groups = {labels: members[labels] for labels in found}
    fits, summary, bands = list(found.values()), [], []
    for labels, fit in found.items():
        named = dict(zip(apart, labels, strict=True))
        summary += _summary_rows(fit, trials.isel(trial=groups[labels]), named)
        bands.append(band_table(fit, named))
    fitted = np.concatenate(list(groups.values()))

    def draws(count: int = DRAWS) -> Iterator[Values]:
        order = fitted.argsort()
        of_groups = [
            _draws(fit, trials.isel(trial=rows), count)
            for fit, rows in zip(fits, groups.values(), strict=True)
        ]
        for parts in zip(*of_groups, strict=True):
            yield {name: np.concatenate([own[name] for own in parts])[order] for name in parts[0]}

    stored = fits[0]
    if apart:
        stored = xr.DataTree(xr.Dataset(attrs=storage.derived_from(trials, sampler, sampler.seed)))
        for index, fit in enumerate(fits):
            stored[f"group{index}"] = fit
    by = request.by if "set_size" in request.by else [*request.by, "set_size"]
    tables = {
        "summary": with_failures(pd.DataFrame(summary), trials, apart, failures),
        "swap_function": pd.concat(bands),
    }
    return Fitted(trials.isel(trial=np.sort(fitted)), by, tables, stored, draws, failures)


def held_out(train: xr.Dataset, test: xr.Dataset, sampler: SamplerSettings) -> Array:
    several = set_sizes(test) > 1
    scores = np.zeros(len(several))
    if several.any():
        fit = fit_swap_function(train, approximate=True, sampler=sampler)
        scores[several] = log_predictive(fit, test)
    if not several.all():  # with nothing to swap with, BNS is the two-component model
        scores[~several] = estimates.held_out(two_component.MODEL, train, test.isel(trial=~several))
    return scores


def stan_data(trials: xr.Dataset, guesses: bool = True, flat: bool = False) -> dict[str, Any]:
    """The data block of `PROGRAM`."""
    (to_target, to_others), distances = response_errors(trials), probe_distances(trials)
    present = np.isfinite(to_others)
    others, count = np.unique(present.sum(1), return_counts=True)

    def by_columns(values: Array) -> Array:
        blocks = [(present & (present.sum(1) == n)[:, None], n) for n in others]
        return np.concatenate([values[chosen].reshape(-1, n).T.ravel() for chosen, n in blocks])

    place = place_of(by_columns(distances))
    return {
        "sizes": len(others),
        "count": count,
        "others": others,
        "trials": len(to_target),
        "pairs": len(place),
        "to_target": np.cos(to_target[present.sum(1).argsort(stable=True)]) - 1,
        "to_other": np.cos(by_columns(to_others)) - 1,
        "distance": place + 1,
        **profile_data(place, len(to_target)),
        "varying": int(not flat),
        "guesses": int(guesses),
    }


def profile_data(place: NDArray[np.int64], trials: int) -> dict[str, Any]:
    """What `STAN_PROFILE` needs. `place` is that of each non-target among `DISTANCES`."""
    basis = np.cos(DISTANCES[:, None] * FREQUENCIES)
    return {
        "distances": len(DISTANCES),
        "harmonics": len(FREQUENCIES),
        # Centred on the data, so that the function's shape does not trade off against its level.
        "basis": basis - basis[place].mean(0),
        "information": 0.02 * trials,
    }


def _with_non_targets(trials: xr.Dataset) -> xr.Dataset:
    needed = ["report", "probe", "cued", "response"]
    require(trials, *needed, purpose="the swap function")
    several = set_sizes(trials) > 1
    if not several.any():
        raise InputError(f"{storage.origin(trials)} has no trial with a non-target to swap with.")
    return trials[needed].isel(trial=several)


def place_of(distances: Array) -> NDArray[np.int64]:
    return np.rint(distances / DISTANCES[1]).astype(int)


def log_profile(draws: engines.Arrays, data: dict[str, Any]) -> Array:
    """The swap function about its level, as `STAN_PROFILE` has it: (chain, draw, distance)."""
    amplitude, length = np.split(np.exp(draws["kernel"]), 2, axis=2)
    spectrum = 1 / (3 + (length * FREQUENCIES) ** 2)
    scale = amplitude * spectrum / np.linalg.norm(spectrum, axis=2, keepdims=True)
    spread = np.sqrt(1 + data["information"] * scale**2)
    return (scale * draws["shape"] / spread) @ data["basis"].T


def _posterior(draws: engines.Arrays, data: dict[str, Any], sizes: NDArray[np.int64]) -> xr.Dataset:
    level = draws["level"]
    profile = np.zeros((*level.shape[:2], len(DISTANCES)))
    if "shape" in draws:
        profile = log_profile(draws, data)
    dims = ("chain", "draw", "set_size")
    return xr.Dataset(
        {
            "kappa": (dims, np.exp(draws["log_kappa"])),
            "guess_odds": (dims, np.exp(draws["guess"]) if "guess" in draws else 0 * level),
            "swap_odds": ((*dims, "distance"), np.exp(level[..., None] + profile[:, :, None])),
        },
        coords={"set_size": sizes, "distance": ("distance", DISTANCES, {"units": "rad"})},
    )


def _draws(fit: xr.DataTree, trials: xr.Dataset, draws: int) -> Iterator[Values]:
    """Each trial's values, for about `draws` evenly spaced draws. All need a non-target."""
    posterior = fit["posterior"].to_dataset().stack(sample=("chain", "draw"))
    posterior = posterior.isel(sample=slice(None, None, max(1, posterior.sizes["sample"] // draws)))
    sizes, distances = set_sizes(trials), probe_distances(trials)
    if unseen := set(sizes.tolist()) - set(posterior["set_size"].to_numpy()):
        raise InputError(f"The fit saw no trials of set size {min(unseen)}. Leave them out.")
    size = np.searchsorted(posterior["set_size"], sizes)
    present, place = np.isfinite(distances), place_of(np.nan_to_num(distances))
    arrays = {name: own.transpose("sample", ...).to_numpy() for name, own in posterior.items()}
    for draw in range(posterior.sizes["sample"]):
        yield {
            "kappa": arrays["kappa"][draw, size],
            "guess_odds": arrays["guess_odds"][draw, size],
            "swap_odds": arrays["swap_odds"][draw, size[:, None], place] * present,
        }


def _chances(values: Values) -> Chances:
    """`swap_odds` is (trial, non-target)."""
    target = np.ones(len(values["kappa"]))
    odds = np.column_stack([target, values["swap_odds"], values["guess_odds"]])
    return Chances(values["kappa"], odds)


def _summary_rows(fit: xr.DataTree, trials: xr.Dataset, labels: dict[str, str]) -> list[dict]:
    """The mixture's parameters, with the probabilities averaged over each set size's layouts."""
    names = ("kappa", "p_target", "p_swap", "p_guess")
    warning = "; ".join(diagnostics.problems(fit["diagnostics"].to_dataset()))
    sizes, rows = set_sizes(trials), []
    for size in np.unique(sizes):
        own = trials.isel(trial=sizes == size)
        found = []
        for values in _draws(fit, own, 10 * DRAWS):
            found.append([values["kappa"][0], *by_type(_chances(values).odds).mean(0)])
        own_labels = {**labels, "set_size": str(size)}
        for name, draws in zip(names, np.transpose(found), strict=True):
            rows.append(summary_row(own_labels, name, draws, own.sizes["trial"], warning))
    return rows


def band_table(fit: xr.DataTree, labels: dict[str, str]) -> pd.DataFrame:
    band = swap_band(fit).to_dataframe().reset_index()
    band["distance"] = np.degrees(band["distance"]).round(6)
    band = band.rename(columns={"distance": "distance_degrees"})
    return pd.DataFrame({**labels, **band})


MOST_FREE_DISTANCES = 12


def _distinct_distances(trials: xr.Dataset) -> np.ndarray:
    """Each non-target's distance, as an index among the whole degrees that occur, or -1."""
    degrees = np.degrees(probe_distances(trials)).round()
    return np.where(np.isnan(degrees), -1, np.searchsorted(np.unique(degrees), degrees))


def informed(trials: xr.Dataset) -> int:
    """Without its prior, the swap function has one free value at each distance."""
    return 2 + int(_distinct_distances(trials).max(initial=-1)) + 1


def maximise(trials: xr.Dataset, for_prediction: bool) -> Estimate:
    """The greatest likelihood of any swap function, for the ranking of models."""
    distance, errors = _distinct_distances(trials), item_errors(trials)
    swaps = informed(trials) - 2
    if swaps > MOST_FREE_DISTANCES:
        raise InputError(
            f"A free swap function has no useful maximum at {swaps} different distances. "
            "Score it on held-out trials, with --compare."
        )
    ones = np.ones(len(errors))

    def cost(point: Array) -> float:
        kappa, guess, *swap = np.exp(point)
        odds = np.column_stack([ones, np.append(swap, 0)[distance], guess * ones])
        return -np.log(Chances(np.full(1, kappa), odds).joint(errors).sum(1)).sum()

    limits = np.log([(0.05, 2000)] + [(1e-6, 1e3)] * (1 + swaps))
    starts = [np.array([2.0] + [odds] * (1 + swaps)) for odds in (-1.0, -3.0)]
    best = min((search.descend(cost, start, limits) for start in starts), key=cost)
    at_limit = np.abs(limits[0] - best[0]).min() < search.NEAR
    warning = "kappa is at the end of its range" if at_limit else ""
    on_bound = ["kappa"] if at_limit else []
    if np.abs(limits[1:] - best[1:, None]).min() < search.NEAR:
        on_bound.append("odds")
    return Estimate({"kappa": float(np.exp(best[0]))}, {}, -cost(best), warning, tuple(on_bound))


MODEL = Model(
    citation="Radmard, Bays & Lengyel (2025), Appendix A",
    parameters=(
        Parameter("kappa", "the concentration of recall", link="log", start=3.0),
        Parameter("guess_odds", "of a guess, against the target", link="log", start=-3.0),
        Parameter("swap_odds", "of a non-target at each distance", link="log", start=-3.0),
    ),
    density=density,
    sample=sample,
    program=PROGRAM,
    stan_data=stan_data,
    needs=("probe",),
    for_single_items="two_component",
    concentration="kappa",
    informed=informed,
    maximise=maximise,
    fit=fit_groups,
    fit_effects=fit_effects,
    tables=("swap_function",),
    held_out=held_out,
)
