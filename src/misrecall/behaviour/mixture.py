"""The target/swap/guess mixture from Python: its posterior, and responses simulated from it.

`models/three_component.py` defines the model and its priors.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from misrecall import circular
from misrecall.behaviour import posteriors
from misrecall.behaviour.chances import Chances
from misrecall.behaviour.groups import as_names
from misrecall.behaviour.model import Request
from misrecall.behaviour.models import three_component, two_component
from misrecall.behaviour.models.three_component import PARAMETERS
from misrecall.settings import SamplerSettings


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
    >>> from misrecall.behaviour.mixture import Mixture
    >>> import numpy as np
    >>> import xarray as xr
    >>> rng = np.random.default_rng(0)
    >>> stimuli = xr.Dataset(attrs={"source": "simulated"})
    >>> stimuli["report"] = ("trial", "item"), rng.uniform(-np.pi, np.pi, (500, 2))
    >>> stimuli["cued"] = "trial", np.zeros(500, int)
    >>> trials = Mixture(kappa=10, p_target=0.7, p_swap=0.2, p_guess=0.1).sample(stimuli, rng)
    >>> trials["response"].shape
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
        others = np.isfinite(to_others).sum(-1)
        swap = np.nansum(circular.von_mises_density(to_others, self.kappa), -1)
        total = (
            self.p_target * circular.von_mises_density(to_target, self.kappa)
            + self.p_swap * swap / np.maximum(others, 1)
            + self.p_guess / (2 * np.pi)
        )
        return total / (1 - self.p_swap * (others == 0))

    def sample(self, trials: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """Simulate a response on each trial.

        Parameters
        ----------
        trials
            The stimuli: `report` (trial, item) and `cued`.
        rng
            The source of every random draw.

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
        With `report` (trial, item), `cued` and `response`, as `read_table` gives them.
    by
        Variables of the trials. Each combination of their values is a group, fitted apart.
    hierarchical
        Each value of the variable `subject` has its own parameters, and the main ones describe the
        typical subject.
    swaps
        Without them, this is the two-component model of Zhang & Luck (2008).
    sampler
        Chains, draws, the seed and the Stan engine. The default is `SamplerSettings()`.
    threads
        How many chains run at once.

    Returns
    -------
    xarray.DataTree
        Its `posterior` has `kappa`, `p_target`, `p_swap` and `p_guess` (group, chain, draw).
        `sample_stats` and `diagnostics` say whether to trust them.

    Examples
    --------
    >>> from misrecall.behaviour.mixture import Mixture, fit_mixture
    >>> from misrecall.settings import SamplerSettings
    >>> import numpy as np
    >>> import xarray as xr
    >>> rng = np.random.default_rng(0)
    >>> stimuli = xr.Dataset(attrs={"source": "simulated"})
    >>> stimuli["report"] = ("trial", "item"), rng.uniform(-np.pi, np.pi, (500, 2))
    >>> stimuli["cued"] = "trial", np.zeros(500, int)
    >>> trials = Mixture(kappa=10, p_target=0.7, p_swap=0.2, p_guess=0.1).sample(stimuli, rng)
    >>> fit = fit_mixture(trials, sampler=SamplerSettings(draws=300, engine="stanli"))
    >>> round(float(fit["posterior"]["p_swap"].mean()), 1)
    0.2
    """
    model = three_component.MODEL if swaps else two_component.MODEL
    request = Request("stan", as_names(by), hierarchical, sampler or SamplerSettings(), threads)
    return posteriors.sample(model, trials, request)


def summarise(fit: xr.DataTree, *, subjects: bool = False) -> pd.DataFrame:
    """The mixture's posterior as a table.

    Parameters
    ----------
    fit
        From `fit_mixture`.
    subjects
        Give the rows of each subject of a hierarchical fit, in place of the typical subject's.

    Returns
    -------
    pandas.DataFrame
        A row for each group and `parameter`, with its `mean`, `lower` and `upper` (central 95%),
        `sd`, the number of `trials`, and any `warning` about the sampling.

    Examples
    --------
    >>> from misrecall.behaviour.mixture import Mixture, fit_mixture, summarise
    >>> from misrecall.settings import SamplerSettings
    >>> import numpy as np
    >>> import xarray as xr
    >>> rng = np.random.default_rng(0)
    >>> stimuli = xr.Dataset(attrs={"source": "simulated"})
    >>> stimuli["report"] = ("trial", "item"), rng.uniform(-np.pi, np.pi, (500, 2))
    >>> stimuli["cued"] = "trial", np.zeros(500, int)
    >>> trials = Mixture(kappa=10, p_target=0.7, p_swap=0.2, p_guess=0.1).sample(stimuli, rng)
    >>> fit = fit_mixture(trials, sampler=SamplerSettings(draws=300, engine="stanli"))
    >>> summarise(fit)["parameter"].tolist()
    ['kappa', 'p_target', 'p_swap', 'p_guess']
    """
    return posteriors.summarise(fit, PARAMETERS, subjects)


def posterior_mean(fit: xr.DataTree) -> Mixture:
    """The mean parameters of a fit with one group."""
    posterior = fit["posterior"].to_dataset().squeeze("group")
    return Mixture(*(float(posterior[name].mean()) for name in PARAMETERS))
