"""One simulated subject's session, and what maximum likelihood makes of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from misrecall import circular
from misrecall.behaviour import models
from misrecall.behaviour.inference import profile
from misrecall.behaviour.inference.failures import FAILURES
from misrecall.behaviour.models.base import Estimate, Values
from misrecall.behaviour.models.shared import shares
from misrecall.behaviour.models.shared.chances import item_errors
from misrecall.trials import Array, set_sizes

MIXTURES = {"two_component": False, "three_component": True}  # and whether they swap
SHARES = ("p_target", "p_swap", "p_guess")

Person = Values  # each parameter's value at each set size of the design


@dataclass(frozen=True)
class Design:
    set_sizes: tuple[int, ...]
    locations: int
    period_degrees: int = 360

    def stimuli(self, trials: int, rng: np.random.Generator, people: int = 1) -> xr.Dataset:
        """So many trials of each set size: uniform items at distinct places, the first cued."""
        sizes, most = np.repeat(self.set_sizes * people, trials), max(self.set_sizes)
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

    def sessions(
        self, model: str, people: Sequence[Person], trials: int, rng: np.random.Generator
    ) -> xr.Dataset:
        """One for each person, in turn."""
        shown = self.stimuli(trials, rng, len(people))
        values = {name: np.repeat([one[name] for one in people], trials) for name in people[0]}
        responses = models.load(model).sample(shown, values, rng)
        return shown.assign(response=("trial", circular.wrap(responses)))

    def parts(self, model: str, trials: xr.Dataset) -> list[xr.Dataset]:
        """The sets of trials that are fitted apart."""
        if models.load(model).spans_set_sizes:
            return [trials]
        sizes = set_sizes(trials)
        return [trials.isel(trial=sizes == size) for size in self.set_sizes]

    def estimates(self, model: str, sessions: xr.Dataset, trials: int, name: str) -> Array:
        """Of one parameter, as (person, set size), with NaN where a fit fails."""
        sizes = len(self.set_sizes)
        if model in MIXTURES:  # thousands are fitted, and a dataset for each would double the time
            parts = np.split(item_errors(sessions), sessions.sizes["trial"] // trials)
            found = np.array(
                [shares.maximise(part, swaps=MIXTURES[model]).values for part in parts]
            )
            return found[:, ("kappa", *SHARES).index(name)].reshape(-1, sizes)
        people = np.arange(sessions.sizes["trial"]).reshape(-1, sizes * trials)
        fits = [self.fitted(model, sessions.isel(trial=rows)) for rows in people]
        return np.array([fit.person[name] if fit else np.full(sizes, np.nan) for fit in fits])

    def fitted(self, model: str, session: xr.Dataset) -> "Found | None":
        """As `fit --method ml` and `fit --rank` do it, without intervals. None if it fails."""
        parts, count = self.parts(model, session), len(self.set_sizes)
        try:
            found = [_maximum(model, part) for part in parts]
        except FAILURES:
            return None
        free = sum(models.load(model).free(part) for part in parts)
        deviance = -2 * sum(session.log_likelihood for session in found)
        return Found(
            {
                n: np.resize([session.values[n] for session in found], count)
                for n in found[0].values
            },
            aic=deviance + 2 * free,
            bic=deviance + np.log(session.sizes["trial"]) * free,
            doubtful=np.resize([bool(session.warning) for session in found], count),
        )


@dataclass(frozen=True)
class Found:
    person: Person
    aic: float
    bic: float
    doubtful: np.ndarray  # at each set size, whether an estimate is at the end of its range


def _maximum(model: str, trials: xr.Dataset) -> Estimate:
    if model not in MIXTURES:
        return profile.checked(models.load(model), trials, intervals=False)
    # The mixtures' own search always adds intervals, which take most of its time.
    found = shares.maximise(item_errors(trials), swaps=MIXTURES[model])
    values = dict(zip(("kappa", *SHARES), found.values, strict=True))
    return Estimate(values, {}, found.log_likelihood, found.warning)
