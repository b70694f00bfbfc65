"""How well a network predicts real responses that its target never saw."""

from itertools import cycle

import numpy as np
import pandas as pd
import xarray as xr

from misrecall import circular
from misrecall.behaviour.comparison.held_out import score
from misrecall.behaviour.design.pointwise import LEAST_DENSITY
from misrecall.behaviour.fitting import Fit
from misrecall.behaviour.models.shared.chances import Chances, item_errors
from misrecall.behaviour.models.shared.shares import maximise
from misrecall.behaviour.targets.bias import biased
from misrecall.behaviour.targets.match import cells_of
from misrecall.behaviour.targets.swap_shapes import nearness
from misrecall.discovery.target import as_stimuli
from misrecall.networks.diffusion.network import Network
from misrecall.networks.diffusion.simulation import simulate
from misrecall.settings import ExperimentSettings, SamplerSettings
from misrecall.trials import Array, set_sizes

SAMPLES = 256  # responses to each trial's stimuli
NEIGHBOURS, NARROWEST = 4, 0.1
FLOOR = 0.005  # for responses too rare to be among the samples
EXACT, SAMPLED = "descriptive model", "descriptive model, from samples"


def model_scores(
    known: xr.Dataset, held: xr.Dataset, task: ExperimentSettings, seed: int
) -> dict[str, Array]:
    """Each trial's log density under the mixture with the task's bias and swap function.

    It is given exactly, and as `network_scores` has to estimate it, which costs a little.
    """
    stimuli, cells = as_stimuli(held, task), cells_of(held, task)
    moved, values = stimuli["report"].copy(), np.zeros((len(cells), 4))
    shown = xr.Dataset(
        {"report": (("trial", "item"), moved), "cued": ("trial", stimuli["cued"])},
        attrs=held.attrs,
    ).assign(response=held["response"])
    for cell, recall in enumerate(task.behaviour):
        in_cell, rows = known.isel(trial=cells_of(known, task) == cell), cells == cell
        values[rows] = maximise(item_errors(biased(in_cell, recall.bias)), cautious=True).values
        moved[rows] = biased(shown.isel(trial=rows), recall.bias)["report"]
    shown["report"] = ("trial", "item"), moved
    chances = Chances.of_mixture(shown, *values.T)
    if task.locations:
        offsets = (stimuli["place"][:, 1:] - stimuli["place"][:, :1]) % task.locations
        chances.odds[:, 1:-1] *= np.array(nearness(task))[offsets]
    rng = np.random.default_rng(seed)
    samples = np.array([chances.sample(shown, rng)["response"] for _ in range(SAMPLES)])
    exact = np.log(chances.joint(item_errors(shown)).sum(1))
    return {EXACT: exact, SAMPLED: _smoothed(samples, held)}


def fitted_scores(
    name: str, fitted: Fit, known: xr.Dataset, held: xr.Dataset, sampler: SamplerSettings
) -> dict[str, Array]:
    """Likewise under a model fitted to the `known` trials, pooled over its draws and subjects."""
    model, trials = fitted.model, fitted.state.trials
    if model.held_out or model.with_shared:  # its values differ from trial to trial
        return {f"{name} model": score(model, known, held, sampler)}
    # A held-out trial takes the values of fitted ones of its cell, from all subjects in turn.
    order = np.argsort(trials["subject"].to_numpy() if "subject" in trials else set_sizes(trials))
    lenders = np.zeros((SAMPLES, held.sizes["trial"]), int)
    for cell in np.unique(held["cell"]):
        in_cell = order[trials["cell"].to_numpy()[order] == cell]
        spread = ((np.arange(SAMPLES) + 0.5) / SAMPLES * len(in_cell)).astype(int)
        lenders[:, held["cell"].to_numpy() == cell] = in_cell[spread, None]
    rng, total, samples = np.random.default_rng(sampler.seed), np.zeros(lenders.shape[1]), []
    for rows, draw in zip(lenders, cycle(fitted.state.draws())):
        values = {parameter: drawn[rows] for parameter, drawn in draw.items()}
        total += model.density(held, values).sum(1)
        samples.append(circular.wrap(model.sample(held, values, rng)))
    return {
        f"{name} model": np.log(np.maximum(total / SAMPLES, LEAST_DENSITY)),
        f"{name} model, from samples": _smoothed(np.array(samples), held),
    }


def network_scores(network: Network, held: xr.Dataset) -> Array:
    """Each trial's log density, from the network's responses to the same stimuli."""
    task, count = network.settings.task, held.sizes["trial"]
    assert isinstance(task, ExperimentSettings)
    repeats = min(SAMPLES, max(8, network.settings.batches // 8))
    stimuli = {n: np.concatenate([v] * repeats) for n, v in as_stimuli(held, task).items()}
    if not (task.locations or task.in_turn):  # the table does not say which index the target had
        sizes = np.isfinite(stimuli["report"]).sum(1, keepdims=True)
        turn, index = np.repeat(np.arange(repeats), count)[:, None], stimuli["place"]
        stimuli["place"] = np.where(index < sizes, (index + turn) % sizes, index)
    trials = simulate(
        network, repeats * count, 100 * network.seed + 99, fixed=stimuli, activity=False
    )
    return _smoothed(trials["response"].to_numpy().reshape(repeats, count), held)


def score_table(scores: dict[str, Array], held: xr.Dataset) -> pd.DataFrame:
    """Mean log-likelihoods a trial, and their `difference` from the first one's with its `se`."""
    sizes, first = set_sizes(held), next(iter(scores.values()))
    groups = {str(size): sizes == size for size in np.unique(sizes)} | {"all": sizes > 0}
    return pd.DataFrame(
        {"who": who, "set_size": size, "trials": rows.sum(), "log_likelihood": values[rows].mean()}
        | {"difference": (gap := (values - first)[rows]).mean()}
        | {"se": gap.std() / np.sqrt(max(rows.sum() - 1, 1))}
        for who, values in scores.items()
        for size, rows in groups.items()
    )


def _smoothed(samples: Array, held: xr.Dataset) -> Array:
    """Each (sample, trial) gets a kernel as wide as its neighbours are far, so tails are smooth."""
    ordered, reach = np.sort(samples, 0), min(NEIGHBOURS, len(samples) // 4)
    span = (np.roll(ordered, -reach, 0) - np.roll(ordered, reach, 0)) % (2 * np.pi)
    kappa = np.maximum(span / 2, NARROWEST) ** -2
    near = circular.von_mises_density(ordered - held["response"].to_numpy(), kappa)
    return np.log((1 - FLOOR) * near.mean(0) + FLOOR / (2 * np.pi))
