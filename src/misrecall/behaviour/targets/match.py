"""How closely a network's behaviour matches an experiment's.

κ and guesses trade off, so the distributions that they predict are compared, and not the numbers.
Each difference may be as large as a fixed tolerance plus the sampling noise of both sides.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import optimize, special

from misrecall import circular
from misrecall.behaviour.models.shared.chances import Chances, item_errors
from misrecall.behaviour.models.shared.shares import maximise
from misrecall.behaviour.targets import contrasts, error_shape
from misrecall.behaviour.targets.bias import WAVES, biased, fit_bias
from misrecall.behaviour.targets.swap_shapes import nearness
from misrecall.settings import ExperimentSettings, Recall
from misrecall.trials import Array, probe_distances, set_sizes

# In nats a trial. The first is what a κ that is 10% off costs, or about 0.02 of the guesses.
MIXTURE_TOLERANCE, SHAPE_TOLERANCE = 0.002, 0.01
STEEPNESS_TOLERANCE = 0.15
MOST_OF_EFFECT = 0.5  # that may be missed, however few trials the network has run
BIAS_TOLERANCE = np.radians(2)  # on the full circle, so 1° of orientation
LEVEL = 0.01  # how often sampling noise alone would pass what is allowed for it
SHAPE_EDGES = (1 / 3, 2 / 3, 1, 1.5, 2, 3)  # in SDs from the nearest item
TEST = (
    f"in every cell, its fitted mixture diverges from the people's by at most "
    f"{MIXTURE_TOLERANCE} nats a trial, and its responses from that mixture by {SHAPE_TOLERANCE}; "
    f"each coefficient of its bias is within 2° of the full circle, and any swap function within "
    f"{STEEPNESS_TOLERANCE:.0%} of the target's steepness; each plus sampling noise"
)


@dataclass(frozen=True)
class Measured:
    """The lists have an entry for each cell."""

    behaviour: list[Recall]
    trials: list[int]
    shape: list[float]  # how far the responses diverge from their own mixture
    # The power of the wanted swap profile that fits best: 1 is a match, and 0 is flat.
    steepness: float = 1.0
    steepness_se: float = 0.0


def cells_of(trials: xr.Dataset, task: ExperimentSettings) -> NDArray[np.int_]:
    """Each trial's place in the task's `behaviour`, or -1."""
    if task.factors:
        return trials["cell"].to_numpy()
    same = set_sizes(trials)[:, None] == [recall.set_size for recall in task.behaviour]
    return np.where(same.any(1), same.argmax(1), -1)


def measure(trials: xr.Dataset, wanted: ExperimentSettings) -> Measured:
    """The likeliest mixture in each cell, with any bias, shape and swaps that are wanted."""
    trials = trials.isel(trial=cells_of(trials, wanted) >= 0)
    found, counts, shapes, cells = [], [], [], cells_of(trials, wanted)
    values = np.zeros((4, len(cells)))
    for cell, aim in enumerate(wanted.behaviour):
        in_cell = trials.isel(trial=cells == cell)
        fitted = maximise(item_errors(in_cell)).values
        values[:, cells == cell] = fitted[:, None]
        kappa, _, swap, guess = fitted.tolist()
        bias = tuple(fit_bias(in_cell, select=False)[: len(aim.bias)]) if aim.bias else ()
        # A copy is not validated, and an untrained network may do nothing but guess.
        recall = aim.model_copy(
            update={"kappa": kappa, "p_swap": swap, "p_guess": guess, "bias": bias, "shape": ()}
        )
        if aim.shape:
            recall = recall.model_copy(
                update={"shape": error_shape.fit(recall, item_errors(in_cell))}
            )
        found.append(recall)
        counts.append(in_cell.sizes["trial"])
        shapes.append(_shape(biased(in_cell, bias) if any(aim.bias) else in_cell, recall))
    if len(set(wanted.swap_profile)) < 2:
        return Measured(found, counts, shapes)
    steepness = _steepness(trials, Chances.of_mixture(trials, *values), wanted)
    return Measured(found, counts, shapes, *steepness)


def steepened(task: ExperimentSettings, power: float) -> ExperimentSettings:
    return task.model_copy(update={"swap_profile": tuple(p**power for p in task.swap_profile)})


def gaps(
    found: Measured, wanted: ExperimentSettings, people: Sequence[int] = ()
) -> dict[str, float]:
    """Each difference that a teacher could correct, in words and as a multiple of what is allowed.

    `people` has their trials in each cell. Without it, `wanted` is taken as exact.
    """
    each = {}
    for cell, (fitted, aim) in enumerate(zip(found.behaviour, wanted.behaviour, strict=True)):
        count = found.trials[cell]
        noise = 1 / count + (1 / people[cell] if people else 0)
        allowed = MIXTURE_TOLERANCE + _chance_divergence(2 + (aim.set_size > 1), noise)
        words = (
            f"at {aim.label}, κ {fitted.kappa:.3g} for {aim.kappa:.3g}, swaps "
            f"{fitted.p_swap:.3f} for {aim.p_swap:.3f} and guesses {fitted.p_guess:.3f} for "
            f"{aim.p_guess:.3f}"
        )
        mixture = fitted.model_copy(update={"shape": aim.shape})
        each[words] = np.sqrt(divergence(aim, mixture) / allowed)  # grows as the differences do
        if aim.shape:
            # Only a model has a shape, and the people's noise would excuse any network.
            allowed = MIXTURE_TOLERANCE + _chance_divergence(len(aim.shape) - 1, 1 / count)
            lost = divergence(aim, aim.model_copy(update={"shape": fitted.shape}))
            words = f"at {aim.label}, errors of another shape ({lost:.3f} nats a trial)"
            each[words] = np.sqrt(lost / allowed)
        if aim.bias:
            worst = int(np.abs(np.subtract(fitted.bias, aim.bias)).argmax())
            information = aim.p_target * aim.kappa * circular.resultant_length(aim.kappa) / 2
            allowed = BIAS_TOLERANCE + _reach(float(noise / information) ** 0.5, LEVEL)
            words = (
                f"at {aim.label}, a bias ({WAVES[worst]}) of {fitted.bias[worst]:.3f} rad "
                f"for {aim.bias[worst]:.3f}"
            )
            each[words] = abs(fitted.bias[worst] - aim.bias[worst]) / allowed
    if len(set(wanted.swap_profile)) > 1:
        # The people's noise is left out here, since it would excuse a network with a flat function.
        allowed = STEEPNESS_TOLERANCE + _reach(found.steepness_se, 0.05)
        words = f"a swap function {found.steepness:.0%} as steep as the target"
        each[words] = abs(found.steepness - 1) / allowed
    for effect in contrasts.real(wanted):
        aimed, made = effect.of(wanted.behaviour), effect.of(found.behaviour)
        # As for the swap function: the people's noise would excuse a network without the effect.
        se = effect.se(wanted.behaviour, found.trials)
        allowed = contrasts.TOLERANCE * abs(aimed) + _reach(se, 0.05)
        words = f"{made / aimed:.0%} of the effect on {effect.label} ({made:+.3f} for {aimed:+.3f})"
        each[words] = abs(made - aimed) / min(allowed, MOST_OF_EFFECT * abs(aimed))
    return each


def misses(found: Measured, wanted: ExperimentSettings, people: Sequence[int] = ()) -> list[str]:
    """All that is beyond what is allowed, in words."""
    missed = [words for words, gap in gaps(found, wanted, people).items() if not gap <= 1]
    for cell, (aim, shape) in enumerate(zip(wanted.behaviour, found.shape, strict=True)):
        noise = 2 / found.trials[cell] + (1 / people[cell] if people else 0)
        bins = (len(SHAPE_EDGES) + 1) * min(aim.set_size, 2)
        if not shape <= SHAPE_TOLERANCE + _chance_divergence(bins - 1, noise):
            missed.append(
                f"at {aim.label}, responses that no mixture describes "
                f"({shape:.3f} nats a trial from the best)"
            )
    return missed


def divergence(truth: Recall, model: Recall) -> float:
    """The log-likelihood that `model` loses on a response of `truth`, over random displays."""
    items = np.random.default_rng(0).uniform(-np.pi, np.pi, (100, truth.set_size, 1))
    errors = np.linspace(-np.pi, np.pi, 720, endpoint=False) - items

    def density(recall: Recall) -> Array:
        if recall.shape:
            return error_shape.density(recall, errors.transpose(0, 2, 1))
        near = circular.von_mises_density(errors, recall.kappa)
        swaps = recall.p_swap * near[:, 1:].sum(1) / max(recall.set_size - 1, 1)
        # A fit can put a share at exactly zero, which one stray response would refute.
        return recall.p_target * near[:, 0] + swaps + max(recall.p_guess, 1e-3) / (2 * np.pi)

    return float(2 * np.pi * special.kl_div(density(truth), density(model)).mean())


def _chance_divergence(parameters: int, noise: float) -> float:
    """What two fits of one distribution differ by. `noise` is the sum of 1 / trials over both."""
    return special.chdtri(parameters, LEVEL) / 2 * noise


def _reach(se: float, level: float) -> float:
    return special.ndtri(1 - level / 2) * se


def _shape(trials: xr.Dataset, recall: Recall) -> float:
    """Responses against their own mixture's, binned by the nearest item and their error from it."""
    errors = item_errors(trials)
    values = maximise(errors).values
    rng = np.random.default_rng(0)
    sampled = item_errors(Chances.of_mixture(trials, *values).sample(trials, rng))
    if recall.shape:
        sampled = error_shape.sample(recall, errors, rng)
    edges = np.array(SHAPE_EDGES) / np.sqrt(values[0])

    def shares(some: Array) -> Array:
        nearest = np.nanargmin(np.abs(some), 1)
        bins = np.digitize(np.nanmin(np.abs(some), 1), edges) + (len(edges) + 1) * (nearest > 0)
        return (np.bincount(bins, minlength=2 * len(edges) + 2) + 0.5) / len(some)

    return float(special.kl_div(shares(errors), shares(sampled)).sum())


def _steepness(
    trials: xr.Dataset, flat: Chances, wanted: ExperimentSettings
) -> tuple[float, float]:
    """With its standard error."""
    steps = np.rint(np.nan_to_num(probe_distances(trials)) * (wanted.locations or 0) / (2 * np.pi))
    joint, shares = flat.joint(item_errors(trials)), flat.probabilities

    def cost(power: float) -> float:
        near = np.array(nearness(steepened(wanted, power)))[steps.astype(int)]
        scale = np.pad(near, ((0, 0), (1, 1)), constant_values=1)
        return -np.log((joint * scale).sum(1) / (shares * scale).sum(1) + 1e-300).sum()

    best = float(optimize.minimize_scalar(cost, bounds=(-2, 8), options={"xatol": 0.01}).x)
    curvature = (cost(best - 0.1) - 2 * cost(best) + cost(best + 0.1)) / 0.1**2
    return best, float(max(curvature, 1e-6) ** -0.5)
