"""What a file in `models/` provides: parameters, a density, a sampler and some lines of Stan."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import xarray as xr
from scipy import special

from misrecall import storage
from misrecall.errors import InputError
from misrecall.settings import SamplerSettings
from misrecall.trials import Array, require

NEVER = -30.0  # the log odds of what does not happen
FARTHEST = 30.0  # on a link's scale, in place of no limit

Values = dict[str, Array]  # by the parameter's name
Method = Literal["stan", "ml"]


@dataclass(frozen=True)
class Parameter:
    """A free parameter. Stan and the search for a maximum both move on its link's scale."""

    name: str
    meaning: str
    link: Literal["log", "logit", "identity"]
    start: float
    "A typical value, on the link's scale."
    limits: tuple[float, float] = (-np.inf, np.inf)
    "Of the default search for a maximum, on the parameter's own scale."
    prior: str = ""
    "On the link's scale, as Stan and `--prior` take it."
    scale: float = 1.0
    "On the link's scale, the size of a large effect or difference between subjects."
    alone: float | None = None
    "If only non-targets inform it: its value, on the link's scale, in conditions that have none."
    against: str = ""
    "For a probability: the one against which its log odds are taken."

    @property
    def link_name(self) -> str:
        return f"log odds against {self.against}" if self.against else self.link

    def natural(self, linked: Array) -> Array:
        if self.link == "log":
            return np.exp(linked)
        if self.link == "logit":
            return special.expit(linked)
        return linked

    def linked(self, natural: Array) -> Array:
        with np.errstate(divide="ignore"):
            if self.link == "log":
                return np.log(np.maximum(natural, 0))
        if self.link == "logit":
            return special.logit(np.clip(natural, 0, 1))
        return natural

    def linked_limits(self) -> Array:
        return np.clip(self.linked(np.array(self.limits, dtype=float)), -FARTHEST, FARTHEST)


@dataclass(frozen=True)
class Estimate:
    """The likeliest values for one set of trials, and the 95% intervals of those that have one."""

    values: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    log_likelihood: float
    warning: str = ""
    on_bound: tuple[str, ...] = ()
    "The parameters that are at the end of their range."
    on_ridge: tuple[str, ...] = ()
    "Those whose interval reaches it."


@dataclass(frozen=True, kw_only=True)
class Fragment:
    """A model's own lines of Stan, which `inference/skeleton.stan` puts into any design.

    A cell is a set of trials that share their parameters. `likelihood` adds the trials `a:b` of
    cell `s` to the target, given the vector `own` of those parameters on their links' scales.
    """

    name: str
    likelihood: str
    data: str = ""
    transformed_data: str = ""
    functions: str = ""
    shifted: "Fragment | None" = None
    "To use with a bias or a pull, if these lines take a short cut round `to_items`."
    shared: dict[str, int] = field(default_factory=dict)
    "The lengths of any further vectors of parameters, which all cells share. They start near 0."
    before: str = ""
    "Their priors, and whatever else is computed once."
    grid: Array | None = None
    "Values of the last of those vectors, at which Laplace's method is applied."
    plain_priors: str = ""
    "Lines about the vector `centre`. In a plain fit they replace the parameters' own priors."


@dataclass(frozen=True, kw_only=True)
class Model:
    """A model of continuous report. The fields with defaults are for the few that need them."""

    citation: str
    parameters: tuple[Parameter, ...]
    density: Callable[[xr.Dataset, Values], Array]
    """From trials and each trial's values, the density per radian of the response and its kind.

    The result is (trial, kind), with the target first, a guess last, and any swaps between.
    """
    sample: Callable[[xr.Dataset, Values, np.random.Generator], Array]
    "Likewise, a simulated response on each trial, in radians."
    program: Fragment
    stan_data: Callable[[xr.Dataset], dict[str, Any]] = lambda _: {}
    "The values that the fragment's `data` declares."

    needs: tuple[str, ...] = ()
    "Variables of the trials, beyond `report`, `cued` and `response`."
    without_locations: str = ""
    "If it needs `probe`: a variant that does not."
    target_only: bool = False
    "It needs no non-targets, though it may need the set size."
    spans_set_sizes: bool = False
    "One set of parameters explains all set sizes."
    objection: Callable[[xr.Dataset], str] | None = None
    "Why these trials cannot identify the model, and the cure. It is empty if they can."
    informed: Callable[[xr.Dataset], int] | None = None
    "How many parameters these trials inform, if not all. Those left out are the last."
    for_single_items: str = ""
    "If its fit leaves out the trials with one item: the model that it comes to on those."
    methods: tuple[Method, ...] = ("stan", "ml")
    cross_validated: bool = True
    "It is among the models of `--compare`, which fits each five times."
    reported: Callable[[Values], Values] = dict
    "From the parameters to the values that are reported, and that `density` and `sample` take."
    recoded: Callable[..., tuple[tuple[Parameter, ...], Array]] | None = None
    """If formulas take other names than `parameters`: from the names of formulas and of priors.

    It gives those parameters, and the matrix that makes `parameters` of them on the links' scales.
    """
    most_cells: int = 20_000
    "How many different sets of values a fit with formulas can afford."
    concentration: str | None = None
    "The value that is a von Mises κ of recall, which the summary also gives as a circular SD."

    cell_density: Callable[..., Array] | None = None
    "As `density`, from a `cells.Cell` and one number for each value. It speeds up the search."
    elementwise: bool = False
    "`cell_density` also takes a value for each trial."
    pieces: Callable[[xr.Dataset], tuple[str, Array]] | None = None
    "A parameter in which the likelihood has kinks, and those kinks with the ends of its range."
    maximise: Callable[[xr.Dataset, bool], Estimate] | None = None
    "In place of the default search. If the flag is set, the estimate is only for prediction."
    with_shared: Callable[[xr.Dataset, Values, Values], Values] | None = None
    "From trials, their values and one draw of the fragment's `shared`, to what `density` takes."

    # Released, and used by no model here. They replace the whole of a fit, or of a held-out score.
    fit: Callable[..., Any] | None = None
    fit_effects: Callable[..., Any] | None = None
    tables: tuple[str, ...] = ()
    held_out: Callable[[xr.Dataset, xr.Dataset, SamplerSettings], Array] | None = None

    def free(self, trials: xr.Dataset) -> int:
        return len(self.parameters) if self.informed is None else self.informed(trials)

    def check_needs(self, name: str, trials: xr.Dataset) -> None:
        if trials.attrs.get("lacks_non_targets") and not self.target_only:
            raise InputError(
                f"{storage.origin(trials)} has set sizes but no non-targets, which the model "
                f"{name} needs. Name them with --non-targets, or use a model without swaps."
            )
        if "probe" in self.needs and "probe" not in trials:
            other = (
                self.without_locations and f", or use {self.without_locations}, which needs none"
            )
            raise InputError(
                f"The model {name} needs the items' locations, and {storage.origin(trials)} has "
                f"none. Name their columns with --non-target-locations{other}."
            )
        require(trials, *self.needs, purpose=f"the model {name}")

    def check_identified(self, trials: xr.Dataset, group: str = "these trials") -> None:
        if self.objection is not None and (objection := self.objection(trials)):
            raise InputError(f"The model cannot be fitted to {group}: {objection}.")

    def values_at(self, linked: Sequence[Array] | Array) -> Values:
        """The reported values, from the leading parameters on their links' scales."""
        pairs = zip(self.parameters, linked, strict=False)
        return self.reported(
            {parameter.name: parameter.natural(value) for parameter, value in pairs}
        )
