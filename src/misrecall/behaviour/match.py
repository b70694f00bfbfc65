"""How closely one source's behaviour matches another's, set size by set size."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from misrecall.behaviour.bias import fit_bias
from misrecall.behaviour.chances import item_errors
from misrecall.behaviour.likelihood import maximise
from misrecall.settings import Recall
from misrecall.trials import set_sizes

KAPPA_TOLERANCE, SHARE_TOLERANCE, RARE_SWAP_TOLERANCE = 0.1, 0.02, 0.01
BIAS_TOLERANCE = np.radians(2)  # on the full circle, so 1° of orientation
TEST = (
    f"at every set size, κ within {KAPPA_TOLERANCE:.0%}, each probability within "
    f"{SHARE_TOLERANCE} (swaps between two items within {RARE_SWAP_TOLERANCE}), and each "
    "coefficient of the bias within 2° of the full circle"
)


def measure(trials: xr.Dataset, wanted: Sequence[Recall]) -> list[Recall]:
    """The likeliest mixture at each set size of `wanted`, with the bias where that has one."""
    found = []
    for aim in wanted:
        own = trials.isel(trial=set_sizes(trials) == aim.set_size)
        kappa, _, swap, guess = maximise(item_errors(own)).values.tolist()
        bias = np.zeros(len(aim.bias))
        if aim.bias:
            fitted = fit_bias(own, select=False)[: len(bias)]
            bias[: len(fitted)] = fitted
        found.append(
            Recall.model_construct(  # an untrained network may do nothing but guess
                set_size=aim.set_size, kappa=kappa, p_swap=swap, p_guess=guess, bias=tuple(bias)
            )
        )
    return found


def gaps(found: Sequence[Recall], wanted: Sequence[Recall]) -> dict[str, float]:
    """Each difference in words, and as a multiple of its tolerance."""
    return {
        f"{name} {ours:.3g} for {aim:.3g} at set size {theirs.set_size}": abs(ours - aim) / allowed
        for own, theirs in zip(found, wanted, strict=True)
        for name, ours, aim, allowed in _pairs(own, theirs)
    }


def misses(found: Sequence[Recall], wanted: Sequence[Recall]) -> list[str]:
    return [words for words, gap in gaps(found, wanted).items() if not gap <= 1]


def _pairs(own: Recall, aim: Recall) -> Iterator[tuple[str, float, float, float]]:
    yield "κ", own.kappa, aim.kappa, KAPPA_TOLERANCE * aim.kappa
    yield "P(target)", own.p_target, aim.p_target, SHARE_TOLERANCE
    yield "P(guess)", own.p_guess, aim.p_guess, SHARE_TOLERANCE
    if aim.set_size > 1:
        allowed = RARE_SWAP_TOLERANCE if aim.set_size == 2 else SHARE_TOLERANCE
        yield "P(swap)", own.p_swap, aim.p_swap, allowed
    if aim.bias:
        worst = int(np.abs(np.subtract(own.bias, aim.bias)).argmax())
        wave = f"bias ({('sin', 'cos')[worst % 2]} {worst // 2 + 1}x, rad)"
        yield wave, own.bias[worst], aim.bias[worst], BIAS_TOLERANCE
