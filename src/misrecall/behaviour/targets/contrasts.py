"""The effects in a design: how a parameter differs between two levels of one factor."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from misrecall import circular
from misrecall.settings import VALIDITIES, ExperimentSettings, Recall, level_name
from misrecall.trials import Array

PARAMETERS = {"kappa": "log κ", "p_swap": "swaps", "p_guess": "guesses"}
TOLERANCE = 0.3  # of an effect
LEVEL = 0.01  # how often sampling noise alone would pass for an effect
# A network is not held to less. Each is about what the match allows in one cell.
LEAST = {"kappa": 0.1, "p_swap": 0.02, "p_guess": 0.02}


@dataclass(frozen=True)
class Effect:
    """`level` less `reference`, averaged over the `pairs` of cells that differ in nothing else."""

    factor: str
    level: Any
    reference: Any
    parameter: str
    pairs: tuple[tuple[int, int], ...]

    @property
    def label(self) -> str:
        first, second = (level_name(self.factor, each) for each in (self.level, self.reference))
        return f"{PARAMETERS[self.parameter]} of {first} against {second}"

    def of(self, behaviour: Sequence[Recall]) -> float:
        values = np.array([getattr(recall, self.parameter) for recall in behaviour])[
            list(self.pairs),
        ]
        values = np.log(values) if self.parameter == "kappa" else values
        return float((values[:, 0] - values[:, 1]).mean())

    def se(self, behaviour: Sequence[Recall], trials: Sequence[int]) -> float:
        """If it is estimated from so many independent trials in each cell."""
        index = list(PARAMETERS).index(self.parameter)
        cells = [cell for pair in self.pairs for cell in pair if trials[cell]]
        variance = sum(_variances(behaviour[cell])[index] / trials[cell] for cell in cells)
        return float(np.sqrt(variance) / len(self.pairs))


def every(task: ExperimentSettings) -> list[Effect]:
    """Each level against its factor's first: the valid cue, the shortest delay, and so on."""
    cells, effects = [recall.cell for recall in task.behaviour], []
    for factor in task.factors:
        found = {cell[factor] for cell in cells}
        reference, *levels = sorted(found, key=VALIDITIES.index if factor == "validity" else None)
        for level in levels:
            pairs = [
                (index, cells.index(twin))
                for index, cell in enumerate(cells)
                if cell[factor] == level and (twin := cell | {factor: reference}) in cells
            ]
            for parameter in PARAMETERS:
                usable = [p for p in pairs if parameter != "p_swap" or cells[p[0]]["set_size"] > 1]
                if usable:
                    effects.append(Effect(factor, level, reference, parameter, tuple(usable)))
    return effects


def real(task: ExperimentSettings) -> list[Effect]:
    """Those that are too large for chance, and large enough to matter."""
    trials, reach = [recall.trials for recall in task.behaviour], special.ndtri(1 - LEVEL / 2)
    return [
        effect
        for effect in every(task)
        if abs(effect.of(task.behaviour))
        > max(LEAST[effect.parameter], reach * effect.se(task.behaviour, trials))
    ]


@lru_cache(1024)
def _variances(recall: Recall) -> Array:
    """Of log κ, swaps and guesses for one trial, by the Fisher information on random displays."""
    items = np.random.default_rng(0).uniform(-np.pi, np.pi, (100, recall.set_size, 1))
    errors = np.linspace(-np.pi, np.pi, 720, endpoint=False) - items
    near = circular.von_mises_density(errors, recall.kappa)
    sharper = near * recall.kappa * (np.cos(errors) - circular.resultant_length(recall.kappa))
    others = max(recall.set_size - 1, 1)
    shares = np.array([recall.p_target, *[recall.p_swap / others] * (recall.set_size - 1)])
    # A share of exactly zero would claim endless information.
    density = shares @ near + max(recall.p_guess, 0.005) / (2 * np.pi)
    swapped = (near[:, 1:].sum(1) / others - near[:, 0]) * (recall.set_size > 1)
    slopes = np.array([shares @ sharper, swapped, 1 / (2 * np.pi) - near[:, 0]]).reshape(3, -1)
    information = 2 * np.pi * (slopes / density.ravel()) @ slopes.T / density.size
    return np.diag(np.linalg.pinv(information))
