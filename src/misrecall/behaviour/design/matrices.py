"""From a formula's terms and the trials' conditions to the columns of a design matrix."""

import json
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from misrecall import storage
from misrecall.behaviour.design import shifts
from misrecall.behaviour.design.formulas import Predictor, Term, distinct, predictors_of, quoted
from misrecall.behaviour.design.groups import natural
from misrecall.errors import InputError
from misrecall.trials import Array, cued_and_others

log = logging.getLogger(__name__)

MOST_LEVELS, MOST_COLUMNS = 50, 500
RARE, COMMON = 2, 10  # trials: a rare level beside common ones may be a slip
TARGET_BINS = 24  # for waves of the target, so that trials share their parameters
FEW_VALUES = 8  # whole numbers, which may be the codes of conditions


def column(trials: xr.Dataset, name: str) -> np.ndarray:
    """A variable with a value on each trial. The column of subjects keeps the table's name."""
    known = [
        str(variable) for variable, values in trials.variables.items() if values.dims == ("trial",)
    ]
    subject = json.loads(trials.attrs.get("reader_settings", "{}")).get("subject") or ""
    if name not in known and "subject" in known and name.casefold() == subject.casefold():
        name = "subject"
    if name not in known:
        raise InputError(
            f"A formula names {name!r}, which {storage.origin(trials)} does not have. It has: "
            f"{', '.join(known)}. To keep more columns, give read_table their names as `columns`."
        )
    values = trials[name].to_numpy()
    if (blank := pd.isna(values)).any():
        raise InputError(
            f"{storage.origin(trials)}: trial {blank.argmax()} (counting from 0) has no {name}, "
            "which a formula needs. Correct or drop such trials."
        )
    return values


@dataclass(frozen=True)
class Conditions:
    """The predictors on each trial: a factor's labels, or a covariate in SDs from its mean."""

    frame: pd.DataFrame
    "Its columns are the predictors as they are written."
    spreads: dict[Predictor, float]
    "The SD of each covariate."

    @classmethod
    def of(cls, trials: xr.Dataset, predictors: Sequence[Predictor]) -> "Conditions":
        frame, spreads = pd.DataFrame(index=range(trials.sizes["trial"])), {}
        for predictor in predictors:
            if predictor.form in shifts.WAVES:
                frame[str(predictor)], spreads[predictor] = (
                    shifts.wave_at(predictor.form, _binned(trials)),
                    1.0,
                )
                continue
            values = column(trials, predictor.column)
            numbers = _as_covariate(predictor, values, trials)
            if numbers is None:
                frame[str(predictor)] = values.astype(str)
                _warn_of_rare_levels(predictor, frame[str(predictor)], trials)
            else:
                spreads[predictor] = numbers.std()
                frame[str(predictor)] = (numbers - numbers.mean()) / numbers.std()
        return cls(frame, spreads)

    def slopes(self, predictors: Sequence[Predictor]) -> list[Predictor]:
        """The covariates that a user named."""
        return [one for one in predictors if one in self.spreads and one.form not in shifts.WAVES]

    def factors(self, predictors: Sequence[Predictor]) -> list[Predictor]:
        return [predictor for predictor in predictors if predictor not in self.spreads]

    def within(self, terms: Sequence[Term], groups: np.ndarray) -> tuple[Term, ...]:
        """What is left of these terms in one level of a group."""
        kept = [one for one in predictors_of(terms) if varies_within(self.frame[str(one)], groups)]
        return distinct(tuple(one for one in term if one in kept) for term in terms)

    def at_mean(self, rows: Sequence[int] | np.ndarray) -> pd.DataFrame:
        """These trials' factors, with every covariate at its mean."""
        return self.frame.iloc[rows].assign(**{str(predictor): 0.0 for predictor in self.spreads})


def _binned(trials: xr.Dataset) -> Array:
    """Each target, to the nearest of `TARGET_BINS`, unless there are no more than that."""
    target, step = cued_and_others(trials, "report")[0], 2 * np.pi / TARGET_BINS
    return (
        target
        if len(np.unique(target)) <= TARGET_BINS
        else np.rint(target / step) % TARGET_BINS * step
    )


def _place(trials: xr.Dataset, trial: int) -> str:
    if "source_line" in trials:
        return f"{storage.origin(trials)}, line {trials['source_line'].item(trial)}"
    return f"{storage.origin(trials)}, trial {trial} (counting from 0)"


def _warn_of_rare_levels(factor: Predictor, labels: pd.Series, trials: xr.Dataset) -> None:
    counts = labels.value_counts()
    for level, count in counts[counts <= RARE].items() if counts.max() >= COMMON else ():
        log.warning(
            "%s: %s is %r on only %d of the trials, and gets an estimate of its own. If that is a "
            "slip, correct it.",
            *(_place(trials, (labels == level).argmax()), factor.column, level, count),
        )


def _as_covariate(predictor: Predictor, values: np.ndarray, trials: xr.Dataset) -> Array | None:
    """Its numbers, or None for a factor."""
    name, count = predictor.column, len(np.unique(values))
    numbers = pd.to_numeric(values, errors="coerce").astype(float)
    is_numeric = np.isfinite(numbers).all()
    is_set_size = name.casefold().replace(" ", "_").replace("-", "_") == "set_size"
    # One slip in a column of numbers must not turn a slope into a factor.
    is_text = not is_numeric and np.isfinite(numbers).mean() <= 0.5
    is_factor = is_text or count == 2 or is_set_size
    if predictor.form == "factor" or (is_factor and not predictor.form):
        if count > MOST_LEVELS:
            raise InputError(
                f"The factor {name} has {count} levels, and the limit is {MOST_LEVELS}. If it "
                f"holds numbers, correct those that are not. For groups, write (1 | {name})."
            )
        return None
    if not is_numeric:
        trial = int(np.isfinite(numbers).argmin())
        raise InputError(
            f"{_place(trials, trial)}: {predictor} needs numbers, and {name} holds "
            f"{str(values[trial])!r}. Correct it, or write factor({quoted(name)})."
        )
    if predictor.form == "log" and numbers.min() <= 0:
        raise InputError(f"{name} holds {numbers.min():g}, which has no log. Use numeric({name}).")
    if not predictor.form and count <= FEW_VALUES and (numbers == numbers.round()).all():
        log.warning(
            "%s holds numbers, so it gets one slope. If its %d values stand for conditions, write "
            "factor(%s). To keep the slope without this warning, write numeric(%s).",
            *(name, count, quoted(name), quoted(name)),
        )
    return np.log(numbers) if predictor.form == "log" else numbers


class Column(NamedTuple):
    """The product of some covariates, and of a weight for each level of some factors."""

    name: str
    weights: tuple[tuple[str, dict[str, float]], ...]
    covariates: tuple[str, ...]
    is_mean: bool
    "It is the intercept or one cell's mean, and not an effect."

    def on(self, frame: pd.DataFrame) -> Array:
        values = np.ones(len(frame))
        for factor, weights in self.weights:
            values *= frame[factor].map(weights).fillna(0).to_numpy(float)
        for covariate in self.covariates:
            values *= frame[covariate].to_numpy()
        return values


def matrix(columns: Sequence[Column], frame: pd.DataFrame) -> Array:
    return np.array([column.on(frame) for column in columns]).reshape(len(columns), len(frame)).T


def columns_of(terms: Sequence[Term], conditions: Conditions, rows: np.ndarray) -> list[Column]:
    """For the levels that these rows have. Each term adds what the earlier ones do not span."""
    frame = conditions.frame[rows]
    levels = {
        predictor: sorted(frame[str(predictor)].unique(), key=natural)
        for predictor in conditions.factors(predictors_of(terms))
    }
    found: list[Column] = []
    spanned: set[frozenset[Predictor | str]] = set()
    for term in terms:
        factors = conditions.factors(term)
        covariates = tuple(str(predictor) for predictor in term if predictor in conditions.spreads)
        if np.prod([len(levels[factor]) for factor in factors], dtype=float) > MOST_COLUMNS:
            raise InputError(
                f"{':'.join(map(str, factors))} has over {MOST_COLUMNS} cells. "
                "Use fewer factors or levels."
            )
        parts = [
            subset for size in range(len(factors) + 1) for subset in combinations(factors, size)
        ]
        new = [part for part in parts if frozenset(part + covariates) not in spanned]
        spanned.update(frozenset(part + covariates) for part in parts)
        if len(new) == len(parts):
            cells = _crossed(factors, levels, covariates, contrasts=False)
            found += [cell for cell in cells if cell.on(frame).any()]
        else:
            for part in new:
                found += _crossed(part, levels, covariates, contrasts=True)
    return found


def _crossed(
    factors: Sequence[Predictor],
    levels: dict[Predictor, list[str]],
    covariates: tuple[str, ...],
    contrasts: bool,
) -> list[Column]:
    found = []
    codings = [_coding(factor.column, levels[factor], contrasts).items() for factor in factors]
    for chosen in product(*codings):
        name = " × ".join([*(name for name, _ in chosen), *covariates]) or "intercept"
        weights = tuple(zip(map(str, factors), (weights for _, weights in chosen), strict=True))
        found.append(Column(name, weights, covariates, not contrasts and not covariates))
    return found


def _coding(factor: str, levels: Sequence[str], contrasts: bool) -> dict[str, dict[str, float]]:
    """Contrasts are Helmert's, scaled so that any two levels differ by one coefficient's prior."""
    if not contrasts:
        return {f"{factor} {level}": {level: 1.0} for level in levels}
    found = {}
    for index, level in enumerate(levels[1:], 1):
        unit = 1 / np.sqrt(2 * index * (index + 1))
        earlier = levels[0] if index == 1 else "earlier levels"
        weights = dict.fromkeys(levels[:index], -unit) | {level: index * unit}
        found[f"{factor} {level} against {earlier}"] = weights
    return found


def varies_within(values: np.ndarray | pd.Series, groups: np.ndarray) -> bool:
    return bool(pd.Series(np.asarray(values)).groupby(groups).nunique().max() > 1)


def first_redundant(values: Array, tolerance: float = 1e-8) -> list[int]:
    """The first column that earlier ones can make, after those. It is empty at full rank."""
    scaled = values / np.maximum(np.linalg.norm(values, axis=0), 1e-300)
    padded = np.vstack([scaled, np.zeros((values.shape[1],) * 2)])  # lest the rows be too few
    triangle = np.asarray(np.linalg.qr(padded, mode="r"))
    for index in np.flatnonzero(np.abs(np.diag(triangle)) < tolerance):
        shares = np.linalg.solve(triangle[:index, :index], triangle[:index, index])
        return [*np.flatnonzero(np.abs(shares) > 1e-3).tolist(), int(index)]
    return []
