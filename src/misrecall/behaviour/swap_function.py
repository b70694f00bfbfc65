"""BNS from Python: swaps as a free function of distance. `models/bns.py` defines the model."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from misrecall import storage
from misrecall.behaviour.design import building
from misrecall.behaviour.design.request import Wanted
from misrecall.behaviour.inference import stan
from misrecall.behaviour.inference.posterior import thinned
from misrecall.behaviour.models import bns
from misrecall.behaviour.models.shared.chances import Chances, item_errors
from misrecall.behaviour.results import stored, swap_curves
from misrecall.behaviour.results.tables import InConditions
from misrecall.errors import InputError
from misrecall.settings import SamplerSettings
from misrecall.trials import Array, probe_distances, require, set_sizes


@dataclass(frozen=True)
class SwapModel:
    """A known swap function, from which to simulate responses.

    Parameters
    ----------
    kappa
        The concentration of recall, on the full circle.
    odds
        A function from distances to the cue, in radians, to a non-target's odds against the target.
    guess_odds
        The odds of a guess against the target.

    Examples
    --------
    >>> import numpy as np
    >>> from misrecall import example_trials
    >>> from misrecall.behaviour.swap_function import SwapModel
    >>> model = SwapModel(10, lambda distance: np.exp(-distance), 0.1)
    >>> model.sample(example_trials(locations=True), np.random.default_rng(0))["response"].shape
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
            A NumPy `Generator`.

        Returns
        -------
        xarray.Dataset
            The same trials with a new `response`, marked as simulated.
        """
        distances = probe_distances(trials)
        odds = np.where(np.isnan(distances), 0, self.odds(np.nan_to_num(distances)))
        ones = np.ones(len(odds))
        odds = np.column_stack([ones, odds, self.guess_odds * ones])
        return Chances(self.kappa, odds).sample(trials, rng)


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
        How Stan samples. By default `SamplerSettings()`.
    threads
        How many chains run at once.

    Returns
    -------
    xarray.DataTree
        Its `posterior` has `kappa` and `guess_odds` (chain, draw, set_size), and `swap_odds` over
        `distance` as well. Its `diagnostics` say whether to trust them.

    Examples
    --------
    >>> from misrecall import example_trials
    >>> from misrecall.behaviour.swap_function import fit_swap_function
    >>> fit = fit_swap_function(example_trials(locations=True), flat=True, approximate=True)
    >>> fit["posterior"]["swap_odds"].dims
    ('chain', 'draw', 'set_size', 'distance')
    """
    sampler = sampler or SamplerSettings()
    model = replace(
        bns.MODEL,
        parameters=bns.MODEL.parameters if guesses else (bns.KAPPA, bns.SWAP),
        program=bns.FLAT if flat else bns.PROGRAM,
    )
    design = building.build(model, trials := _with_non_targets(trials), Wanted(), subjects=False)
    design = replace(design, name="the swap function")
    found = (
        stan.approximate(design, sampler) if approximate else stan.sample(design, sampler, threads)
    )
    fit = stored.swap_function(InConditions(found))
    fit.attrs |= storage.derived_from(trials, sampler, sampler.seed)
    return fit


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
    >>> from misrecall import example_trials
    >>> from misrecall.behaviour.swap_function import fit_swap_function, swap_band
    >>> fit = fit_swap_function(example_trials(locations=True), flat=True, approximate=True)
    >>> round(float(swap_band(fit).sel(set_size=2)["mean"].mean()), 1)
    0.2
    """
    return swap_curves.band(fit["posterior"].to_dataset()["swap_odds"], fit.attrs)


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
    >>> import numpy as np
    >>> from misrecall import example_trials
    >>> from misrecall.behaviour.swap_function import fit_swap_function, log_predictive
    >>> fit = fit_swap_function(example_trials(locations=True), flat=True, approximate=True)
    >>> scores = log_predictive(fit, example_trials(100, locations=True, seed=1))
    >>> bool(scores.mean() > np.log(1 / (2 * np.pi)))  # better than chance
    True
    """
    trials = _with_non_targets(trials)
    posterior = fit["posterior"].to_dataset().stack(sample=("chain", "draw"))
    posterior = posterior.isel(sample=thinned(posterior.sizes["sample"], draws))
    sizes, distances, errors = set_sizes(trials), probe_distances(trials), item_errors(trials)
    if unseen := set(sizes.tolist()) - set(posterior["set_size"].to_numpy()):
        raise InputError(f"The fit saw no trials of set size {min(unseen)}. Leave them out.")
    size, place = np.searchsorted(posterior["set_size"], sizes), bns.place_of(distances)
    names, total = ("kappa", "guess_odds", "swap_odds"), np.zeros(len(errors))
    arrays = [posterior[name].transpose("sample", ...).to_numpy() for name in names]
    for kappa, guess, swap in zip(*arrays, strict=True):
        swaps = swap[size[:, None], place] * np.isfinite(distances)
        values = dict(zip(names, (kappa[size], guess[size], swaps), strict=True))
        total += bns.chances(trials, values).joint(errors).sum(1)
    return np.log(total / posterior.sizes["sample"])


def _with_non_targets(trials: xr.Dataset) -> xr.Dataset:
    needed = ["report", "probe", "cued", "response"]
    require(trials, *needed, purpose="the swap function")
    return building.with_non_targets(trials[needed])
