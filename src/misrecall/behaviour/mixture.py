"""The target/swap/guess mixture from Python: its posterior, and responses simulated from it.

`models/three_component.py` defines the model and its priors.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from misrecall import storage
from misrecall.behaviour.design import building
from misrecall.behaviour.design.groups import as_names, natural
from misrecall.behaviour.design.request import Request, Wanted
from misrecall.behaviour.inference import stan
from misrecall.behaviour.models import three_component, two_component
from misrecall.behaviour.models.shared.chances import Chances
from misrecall.behaviour.models.three_component import PARAMETERS
from misrecall.behaviour.results import stored
from misrecall.behaviour.results.tables import InConditions, summary_row
from misrecall.settings import SamplerSettings
from misrecall.stan import diagnostics
from misrecall.trials import require


@dataclass(frozen=True)
class Mixture:
    """One set of the mixture's parameters, from which to simulate or score responses.

    Parameters
    ----------
    kappa
        The concentration of recall, on the full circle.
    p_target, p_swap, p_guess
        The probability of each kind of response. On a trial with one item, `p_swap` is shared out
        among the other two.

    Examples
    --------
    >>> import numpy as np
    >>> from misrecall import example_trials
    >>> from misrecall.behaviour.mixture import Mixture
    >>> mixture = Mixture(kappa=10, p_target=0.5, p_swap=0.5, p_guess=0)
    >>> mixture.sample(example_trials(), np.random.default_rng(0))["response"].shape
    (500,)
    """

    kappa: float
    p_target: float
    p_swap: float
    p_guess: float

    def density(
        self, to_target: NDArray[np.float64], to_others: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """The density of each response.

        Parameters
        ----------
        to_target
            The response minus the cued item, in radians, as (trial,).
        to_others
            The response minus each other item, as (trial, non-target). NaN where there is none.

        Returns
        -------
        numpy.ndarray
            Per radian, as (trial,).
        """
        chances = Chances.of_shares(np.isfinite(to_others), **asdict(self))
        return chances.joint(np.column_stack([to_target, to_others])).sum(1)

    def sample(self, trials: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """Simulate a response on each trial.

        Parameters
        ----------
        trials
            The stimuli: `report` (trial, item) and `cued`.
        rng
            A NumPy `Generator`.

        Returns
        -------
        xarray.Dataset
            The same trials with a new `response`, marked as simulated.
        """
        return Chances.of_mixture(trials, **asdict(self)).sample(trials, rng)


def fit_mixture(
    trials: xr.Dataset,
    *,
    by: Sequence[str] = (),
    hierarchical: bool = False,
    swaps: bool = True,
    sampler: SamplerSettings | None = None,
    threads: int = 1,
) -> xr.DataTree:
    """Sample the mixture's posterior in Stan.

    Parameters
    ----------
    trials
        As for `misrecall.fit`.
    by
        As for `misrecall.fit`.
    hierarchical
        Each value of the variable `subject` has its own parameters, and the main ones describe the
        typical subject.
    swaps
        Without them, this is the two-component model of Zhang & Luck (2008).
    sampler
        How Stan samples. By default `SamplerSettings()`.
    threads
        How many chains run at once.

    Returns
    -------
    xarray.DataTree
        Its `posterior` has `kappa`, `p_target`, `p_swap` and `p_guess` (group, chain, draw).
        `sample_stats` and `diagnostics` say whether to trust them.

    Examples
    --------
    >>> from misrecall import example_trials
    >>> from misrecall.behaviour.mixture import fit_mixture
    >>> from misrecall.settings import SamplerSettings
    >>> fit = fit_mixture(example_trials(), sampler=SamplerSettings(draws=300, engine="stanli"))
    >>> round(float(fit["posterior"]["p_swap"].mean()), 1)
    0.2
    """
    model = three_component.MODEL if swaps else two_component.MODEL
    request = Request("stan", as_names(by), hierarchical, sampler or SamplerSettings(), threads)
    needed = ["report", "cued", "response", *request.by, *["subject"] * hierarchical]
    require(trials, *needed, purpose="the fit")
    groups = {
        labels: InConditions(stan.sample(design, request.sampler, threads))
        for labels, design in building.designs(model, trials, request, Wanted()).items()
    }
    fit = stored.plain_posterior(groups, request.by)
    fit.attrs |= storage.derived_from(trials, request.sampler, request.sampler.seed)
    return fit


def summarise(fit: xr.DataTree, *, subjects: bool = False) -> pd.DataFrame:
    """The mixture's posterior as a table.

    Parameters
    ----------
    fit
        From `fit_mixture`.
    subjects
        For a hierarchical fit, give each subject's rows in place of the typical subject's.

    Returns
    -------
    pandas.DataFrame
        A row for each group and `parameter`, with its `mean`, `lower` and `upper` (central 95%),
        `sd`, the number of `trials`, and any `warning` about the sampling.

    Examples
    --------
    >>> from misrecall import example_trials
    >>> from misrecall.behaviour.mixture import fit_mixture, summarise
    >>> from misrecall.settings import SamplerSettings
    >>> fit = fit_mixture(example_trials(), sampler=SamplerSettings(draws=300, engine="stanli"))
    >>> summarise(fit)["parameter"].tolist()
    ['kappa', 'p_target', 'p_swap', 'p_guess']
    """
    posterior, checks, rows = fit["posterior"].to_dataset(), fit["diagnostics"].to_dataset(), []
    for index in range(posterior.sizes["group"]):
        group, check = posterior.isel(group=index), checks.isel(group=index)
        labels = dict(zip(group["by"].to_numpy(), group["label"].to_numpy(), strict=True))
        warning = "; ".join(diagnostics.problems(check))
        if not subjects:
            rows += [
                summary_row(labels, n, group[n], int(check["trials"]), warning) for n in PARAMETERS
            ]
            continue
        counts = check["subject_trials"].dropna("subject")  # those of other groups are NaN
        for subject in sorted(counts["subject"].to_numpy(), key=natural):
            named, count = labels | {"subject": subject}, int(counts.sel(subject=subject))
            for name in PARAMETERS:
                draws = group[f"subject_{name}"].sel(subject=subject)
                rows.append(summary_row(named, name, draws, count, warning))
    return pd.DataFrame(rows)


def posterior_mean(fit: xr.DataTree) -> Mixture:
    """The mean parameters of a fit with one group."""
    posterior = fit["posterior"].to_dataset().squeeze("group")
    return Mixture(*(float(posterior[name].mean()) for name in PARAMETERS))
