"""How closely a network's behaviour matches an experiment's."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import optimize

from misrecall.behaviour.bias import WAVES, fit_bias
from misrecall.behaviour.chances import Chances, item_errors
from misrecall.behaviour.likelihood import maximise
from misrecall.behaviour.swap_shapes import nearness
from misrecall.settings import ExperimentSettings, Recall
from misrecall.trials import probe_distances, set_sizes

KAPPA_TOLERANCE, SHARE_TOLERANCE, RARE_SWAP_TOLERANCE = 0.1, 0.02, 0.01
BIAS_TOLERANCE = np.radians(2)  # on the full circle, so 1° of orientation
TEST = (
    f"at every set size, κ within {KAPPA_TOLERANCE:.0%}, each probability within "
    f"{SHARE_TOLERANCE} (swaps between two items within {RARE_SWAP_TOLERANCE}), each coefficient "
    f"of the bias within 2° of the full circle, and any swap function within {SHARE_TOLERANCE}"
)


class Measured(NamedTuple):
    behaviour: list[Recall]
    # The power of the wanted swap profile that fits best: 1 is a match, and 0 is flat.
    steepness: float


def measure(trials: xr.Dataset, wanted: ExperimentSettings) -> Measured:
    """The likeliest mixture at each set size, with the bias and swap profile that are wanted."""
    found, sizes = [], set_sizes(trials)
    values = np.zeros((4, len(sizes)))
    for aim in wanted.behaviour:
        own = trials.isel(trial=sizes == aim.set_size)
        fitted = maximise(item_errors(own)).values
        values[:, sizes == aim.set_size] = fitted[:, None]
        kappa, _, swap, guess = fitted.tolist()
        bias = tuple(fit_bias(own, select=False)[: len(aim.bias)]) if aim.bias else ()
        found.append(
            Recall.model_construct(  # an untrained network may do nothing but guess
                set_size=aim.set_size, kappa=kappa, p_swap=swap, p_guess=guess, bias=bias
            )
        )
    if len(set(wanted.swap_profile)) < 2:
        return Measured(found, 1.0)
    return Measured(found, _steepness(trials, Chances.of_mixture(trials, *values), wanted))


def steepened(task: ExperimentSettings, power: float) -> ExperimentSettings:
    return task.model_copy(update={"swap_profile": tuple(p**power for p in task.swap_profile)})


def gaps(found: Measured, wanted: ExperimentSettings) -> dict[str, float]:
    """Each difference in words, and as a multiple of its tolerance."""
    each = {
        f"{name} {ours:.3g} for {aim:.3g} at set size {theirs.set_size}": abs(ours - aim) / allowed
        for own, theirs in zip(found.behaviour, wanted.behaviour, strict=True)
        for name, ours, aim, allowed in _pairs(own, theirs)
    }
    if wanted.swap_profile:
        an_item = max(aim.p_swap / max(aim.set_size - 1, 1) for aim in wanted.behaviour)
        change = np.subtract(nearness(steepened(wanted, found.steepness)), nearness(wanted))
        words = f"a swap function {found.steepness:.0%} as steep as the target"
        each[words] = an_item * np.abs(change).max() / SHARE_TOLERANCE
    return each


def misses(found: Measured, wanted: ExperimentSettings) -> list[str]:
    return [words for words, gap in gaps(found, wanted).items() if not gap <= 1]


def _steepness(trials: xr.Dataset, flat: Chances, wanted: ExperimentSettings) -> float:
    steps = np.rint(np.nan_to_num(probe_distances(trials)) * (wanted.locations or 0) / (2 * np.pi))
    joint, shares = flat.joint(item_errors(trials)), flat.probabilities

    def cost(power: float) -> float:
        near = np.array(nearness(steepened(wanted, power)))[steps.astype(int)]
        scale = np.pad(near, ((0, 0), (1, 1)), constant_values=1)
        return -np.log((joint * scale).sum(1) / (shares * scale).sum(1) + 1e-300).sum()

    return float(optimize.minimize_scalar(cost, bounds=(-2, 5), options={"xatol": 0.01}).x)


def _pairs(own: Recall, aim: Recall) -> Iterator[tuple[str, float, float, float]]:
    yield "κ", own.kappa, aim.kappa, KAPPA_TOLERANCE * aim.kappa
    yield "P(target)", own.p_target, aim.p_target, SHARE_TOLERANCE
    yield "P(guess)", own.p_guess, aim.p_guess, SHARE_TOLERANCE
    if aim.set_size > 1:
        allowed = RARE_SWAP_TOLERANCE if aim.set_size == 2 else SHARE_TOLERANCE
        yield "P(swap)", own.p_swap, aim.p_swap, allowed
    if aim.bias:
        worst = int(np.abs(np.subtract(own.bias, aim.bias)).argmax())
        yield f"bias ({WAVES[worst]}, rad)", own.bias[worst], aim.bias[worst], BIAS_TOLERANCE
