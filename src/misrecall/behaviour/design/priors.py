"""The priors of a fit, which `--prior` sets and `priors.csv` shows."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special

from misrecall.behaviour.models.base import Parameter
from misrecall.errors import InputError
from misrecall.trials import Array

EXAMPLE = "kappa ~ normal(2, 1)"
CORRELATION = "correlation"
PLAIN_SPREAD = "student_t(3, 0, 2.5)"  # of subjects, in a fit without formulas, as in bmm
FAMILIES = {
    "normal": ("centre", "scale"),
    "student_t": ("freedom", "centre", "scale"),
    "logistic": ("centre", "scale"),
    "cauchy": ("centre", "scale"),
    "flat": (),
    "exponential": ("rate",),
    "lkj": ("shape",),
}
UNBOUNDED = ("normal", "student_t", "logistic", "cauchy")
APPLIES_TO = {
    "": "the intercept, or each cell after 0 +",
    "effects": "each difference between two levels, or slope per SD of a covariate",
    "sd": "each SD between subjects or other groups (the positive half)",
}


@dataclass
class Priors:
    """The user's priors, and a record of all that a fit has asked for."""

    given: dict[str, str]
    rows: dict[str, dict[str, str]] = field(default_factory=dict)

    @classmethod
    def read(cls, texts: Sequence[str]) -> "Priors":
        given: dict[str, str] = {}
        for name, prior in map(_parse, texts):
            if name in given:
                raise InputError(f"{name} has two priors. Give it one.")
            given[name] = prior
        return cls(given)

    def of(self, parameter: Parameter, part: str = "", default: str = "") -> str:
        """The prior of a part in `APPLIES_TO`, as Stan writes it, or `flat`."""
        usual = {
            "": parameter.prior or f"normal({parameter.start:g}, {parameter.scale:g})",
            "effects": f"normal(0, {parameter.scale:g})",
            "sd": f"exponential({1 / parameter.scale:g})",
        }
        name = f"{parameter.name}.{part}" if part else parameter.name
        return self._note(name, APPLIES_TO[part], parameter.link_name, default or usual[part])

    def of_correlations(self) -> str:
        return self._note(CORRELATION, "each matrix of correlations", "identity", "lkj(1)")

    def check_used(self) -> None:
        for name in self.given:
            if name not in self.rows:
                raise InputError(
                    f"This fit has nothing called {name!r} to put a prior on. "
                    f"Use one of: {', '.join(self.rows)}."
                )

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows.values())

    def _note(self, name: str, applies_to: str, link: str, default: str) -> str:
        self.rows[name] = {
            "name": name,
            "applies_to": applies_to,
            "link": link,
            "prior": self.given.get(name, default),
            "origin": "user" if name in self.given else "default",
        }
        return self.rows[name]["prior"]


def numbers(prior: str) -> list[float]:
    """Those between a prior's brackets."""
    inside = prior.partition("(")[2].rstrip(") \t\n").replace("−", "-")
    return [float(text) for text in inside.split(",") if text.strip()]


def as_normal(prior: str, start: float, scale: float) -> tuple[float, float]:
    """A rough mean and SD. Without a prior, or with a flat one, they are wide about `start`."""
    given = numbers(prior)
    return (given[-2], given[-1]) if given else (start, 3 * scale)


def log_density(prior: str, x: Array) -> Array:
    """Up to a constant."""
    family, given = prior.partition("(")[0], numbers(prior)
    if family == "flat":
        return np.zeros_like(x)
    if family == "exponential":
        return -given[0] * x
    z = np.abs(x - given[-2]) / given[-1]
    if family == "normal":
        return -(z**2) / 2
    if family == "logistic":
        return -z - 2 * np.log1p(np.exp(-z))
    freedom = given[0] if family == "student_t" else 1
    return -(freedom + 1) / 2 * np.log1p(z**2 / freedom)


def width(prior: str) -> float:
    """Of the central 95% of a prior that is not an SD's. A flat one has no end."""
    if not (given := numbers(prior)):
        return math.inf
    freedom = {"normal": np.inf, "student_t": given[0], "cauchy": 1}.get(prior.partition("(")[0])
    reach = special.logit(0.975) if freedom is None else special.stdtrit(freedom, 0.975)
    return 2 * reach * given[-1]


def _parse(text: str) -> tuple[str, str]:
    """The prior is written anew from its numbers, so none of the user's text reaches Stan."""
    found = re.fullmatch(r"\s*([\w.]+)\s*[~=]\s*(\w+)\s*(?:\(([^()]*)\))?\s*", text)
    if not found:
        raise InputError(f"Cannot read the prior {text[:200]!r}. Write it as in {EXAMPLE!r}.")
    name, family, inside = found.groups("")
    allowed = [*UNBOUNDED, "exponential" if name.endswith(".sd") else "flat"]
    if name == CORRELATION:
        allowed = ["lkj"]
    if family not in allowed:
        raise InputError(
            f"The prior of {name} cannot be {family!r}. Use one of: {', '.join(allowed)}."
        )
    roles = FAMILIES[family]
    try:
        given = numbers(f"({inside})")
        fine = all(
            math.isfinite(number) and (number > 0 or role == "centre")
            for number, role in zip(given, roles, strict=True)
        )
    except ValueError:
        fine = False
    if not fine:
        raise InputError(
            f"Cannot read the prior {text[:200]!r}. Write {family}({', '.join(roles)}) with "
            "numbers, of which only a centre can be zero or less."
        )
    return name, f"{family}({', '.join(f'{prior:.9g}' for prior in given)})" if roles else family
