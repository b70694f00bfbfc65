"""A fitted model's distribution of responses as the networks' target.

The model's responses are simulated on the people's stimuli, and then stand in for the people's.
"""

import math
from itertools import cycle, islice

import numpy as np
import xarray as xr

from misrecall import circular, out_folder
from misrecall.behaviour import models
from misrecall.behaviour.fitting import Fit, fit
from misrecall.behaviour.models.shared.chances import item_errors
from misrecall.behaviour.models.shared.shares import maximise
from misrecall.behaviour.swap_function import fit_swap_function
from misrecall.behaviour.targets import error_shape, match
from misrecall.discovery import target
from misrecall.discovery.description import along_cells
from misrecall.errors import InputError
from misrecall.settings import ExperimentSettings, Recall, SamplerSettings
from misrecall.trials import Array, set_sizes

FOLDER = "model"  # of the model's own fit
RESPONSES = 40_000  # in each cell: enough that their noise is far below a match's tolerance
FOR_SWAP_FUNCTION = 30_000
KEPT = ("report", "probe", "cued", "cell")


def files() -> list[str]:
    """What the model's own fit may write."""
    names = [*out_folder.files_of_fit(subjects=True, displays=False), "swap_function.csv"]
    return [f"{FOLDER}/{name}" for name in names if name != "report.html"]


def has_swaps(fitted: Fit) -> bool:
    kinds = fitted.model.density(fitted.state.trials, next(fitted.state.draws()))
    return bool(kinds[:, 1:-1].any())


def responses(fitted: Fit, known: xr.Dataset, seed: int) -> xr.Dataset:
    """Many repeats of the fitted trials, each from one draw of the parameters."""
    rng = np.random.default_rng(seed)
    parts = _repeats(fitted, rng)
    for size in np.setdiff1d(set_sizes(known), set_sizes(fitted.state.trials)):
        if size > 1 or not fitted.model.for_single_items:
            raise InputError(
                f"The model could not be fitted at set size {size}. Leave it out, with --set-size."
            )
        single = known.isel(trial=set_sizes(known) == 1)
        parts += _repeats(fit(single, model=fitted.model.for_single_items, method="ml"), rng)
    return xr.concat(parts, "trial").assign_attrs(source="simulated")


def experiment(
    model: str,
    simulated: xr.Dataset,
    plain: ExperimentSettings,
    swaps: bool,
    located: bool,
    sampler: SamplerSettings,
) -> ExperimentSettings:
    """What a model rules out (bias, swaps, distance, a shape) is not fitted to its noise.

    `plain` is the task that the people's own mixtures would give.
    """
    behaviour, errors, sizes = [], item_errors(simulated), set_sizes(simulated)
    for cell, recall in enumerate(plain.behaviour):
        some = errors[simulated["cell"].to_numpy() == cell]
        kappa, recalled, swap, guess = maximise(some, swaps=swaps).values.tolist()
        if recalled < target.LEAST_RECALLED:
            raise InputError(
                f"At {recall.label}, hardly a response of the fitted {model} model is near its "
                "target. Check the table's options, or leave that set size out with --set-size."
            )
        values = {"kappa": kappa, "p_swap": swap, "p_guess": guess, "bias": (), "pull": 1.0}
        behaviour.append(_with_shape(recall.model_copy(update=values), some))
    shape = None
    if located and "probe" in models.load(model).needs:
        some = np.random.default_rng(sampler.seed).permutation(np.flatnonzero(sizes > 1))
        shape = fit_swap_function(
            simulated.isel(trial=some[:FOR_SWAP_FUNCTION]), approximate=True, sampler=sampler
        )
    task = target.experiment(simulated, tuple(behaviour), shape, plain.cue_time)
    if located and shape is None:
        task = task.model_copy(update={"locations": target.ring_size(simulated, task.items)})
    return task


def account(simulated: xr.Dataset, known: xr.Dataset, task: ExperimentSettings) -> xr.Dataset:
    """How far the model is from the people, and in nats a trial from the target (`lost`).

    `from_mixture` is what a target without a shape would lose.
    """
    shaped = task.model_copy(update={"swap_profile": ()})
    mixtures = tuple(recall.model_copy(update={"shape": ()}) for recall in task.behaviour)
    flat = shaped.model_copy(update={"behaviour": mixtures})
    found, people = match.measure(simulated, flat), match.measure(known, flat)
    gaps = match.gaps(found, flat.model_copy(update={"behaviour": people.behaviour}), people.trials)
    described = xr.Dataset(
        {
            "lost": ("cell", match.measure(simulated, shaped).shape),
            "from_mixture": ("cell", found.shape),
        },
        attrs={"unlike_people": "; ".join(words for words, gap in gaps.items() if gap > 1)},
    )
    return along_cells(described, task)


def _with_shape(mixture: Recall, errors: Array) -> Recall:
    """The shape is kept if the Bayesian information criterion supports it."""
    shaped = mixture.model_copy(update={"shape": error_shape.fit(mixture, errors)})
    gain = np.log(error_shape.density(shaped, errors) / error_shape.density(mixture, errors)).sum()
    return shaped if 2 * gain > (len(shaped.shape) - 1) * np.log(len(errors)) else mixture


def _repeats(fitted: Fit, rng: np.random.Generator) -> list[xr.Dataset]:
    trials = fitted.state.trials
    cells, stimuli = trials["cell"].to_numpy(), trials[[name for name in KEPT if name in trials]]
    repeats = math.ceil(RESPONSES / np.unique(cells, return_counts=True)[1].min())
    drawn = np.array(
        [
            fitted.model.sample(trials, values, rng)
            for values in islice(cycle(fitted.state.draws()), repeats)
        ]
    )
    parts = []
    for cell in np.unique(cells):
        rows = np.flatnonzero(cells == cell)
        repeated = drawn[: math.ceil(RESPONSES / len(rows)), rows]
        shown = stimuli.isel(trial=np.tile(rows, len(repeated)))
        parts.append(shown.assign(response=("trial", circular.wrap(repeated.ravel()))))
    return parts
