"""One simulated subject's session, and what maximum likelihood makes of it."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from misrecall import circular
from misrecall.behaviour import estimates, likelihood, models
from misrecall.behaviour.chances import item_errors
from misrecall.behaviour.failures import FAILURES
from misrecall.behaviour.model import Estimate, Values
from misrecall.trials import set_sizes

MIXTURES = {"two_component": False, "three_component": True}  # and whether they swap
SHARES = ("p_target", "p_swap", "p_guess")

Person = Values  # each parameter's value at each set size of the design


@dataclass(frozen=True)
class Design:
    set_sizes: tuple[int, ...]
    locations: int
    period_degrees: int = 360

    def stimuli(self, trials: int, rng: np.random.Generator) -> xr.Dataset:
        """So many trials of each set size: uniform items at distinct places, the first cued."""
        sizes, most = np.repeat(self.set_sizes, trials), max(self.set_sizes)
        absent = np.where(np.arange(most) < sizes[:, None], 0, np.nan)
        places = rng.random((len(sizes), self.locations)).argsort()[:, :most]
        items = ("trial", "item")
        return xr.Dataset(
            {
                "report": (items, rng.uniform(-np.pi, np.pi, absent.shape) + absent),
                "probe": (items, circular.wrap(2 * np.pi * places / self.locations) + absent),
                "cued": ("trial", np.zeros(len(sizes), int)),
                "set_size": ("trial", sizes),
            },
            attrs={"source": "simulated", "period_degrees": self.period_degrees},
        )

    def session(
        self, model: str, person: Person, trials: int, rng: np.random.Generator
    ) -> xr.Dataset:
        shown = self.stimuli(trials, rng)
        values = {name: np.repeat(own, trials) for name, own in person.items()}
        responses = models.load(model).sample(shown, values, rng)
        return shown.assign(response=("trial", circular.wrap(responses)))

    def parts(self, model: str, trials: xr.Dataset) -> list[xr.Dataset]:
        """The sets of trials that are fitted apart."""
        if models.load(model).spans_set_sizes:
            return [trials]
        sizes = set_sizes(trials)
        return [trials.isel(trial=sizes == size) for size in self.set_sizes]

    def fitted(self, model: str, session: xr.Dataset) -> "Found | None":
        """As `fit --method ml` and `fit --rank` do it, without intervals. None if it fails."""
        parts, count = self.parts(model, session), len(self.set_sizes)
        try:
            found = [_maximum(model, part) for part in parts]
        except FAILURES:
            return None
        free = sum(models.load(model).free(part) for part in parts)
        deviance = -2 * sum(own.log_likelihood for own in found)
        return Found(
            {n: np.resize([own.values[n] for own in found], count) for n in found[0].values},
            aic=deviance + 2 * free,
            bic=deviance + np.log(session.sizes["trial"]) * free,
            doubtful=np.resize([bool(own.warning) for own in found], count),
        )


@dataclass(frozen=True)
class Found:
    person: Person
    aic: float
    bic: float
    doubtful: np.ndarray  # at each set size, whether an estimate is at the end of its range


def _maximum(model: str, trials: xr.Dataset) -> Estimate:
    if model not in MIXTURES:
        return estimates.checked(models.load(model), trials, intervals=False)
    # The mixtures' own search always adds intervals, which take most of its time.
    found = likelihood.maximise(item_errors(trials), swaps=MIXTURES[model])
    values = dict(zip(("kappa", *SHARES), found.values, strict=True))
    return Estimate(values, {}, found.log_likelihood, found.warning)
